# `make docs` builds the manual. The home page and the menu come from README.md: see the hooks.
site_name: dcrelay
site_dir: build/site
use_directory_urls: false  # so that it opens from a folder, with no server
strict: true
exclude_docs: /tools/*.py
hooks: [docs/tools/hooks.py]

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [tools/site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - sane_lists
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_div_format

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/site-source]
          options:
            docstring_style: null
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
