"""MkDocs hooks, which make a site of pages that are written to be read in the repository."""

import os
import re
import shutil
import tomllib
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
SOURCE = ROOT / "build" / "site-source"
ROOT_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
LINK = re.compile(r"\[([^\[\]]*)\]\((?!http)([^)#]+)(#[^)]*)?\)")
MERMAID = '<script src="https://cdn.jsdelivr.net/npm/mermaid@11.4.1/dist/mermaid.min.js"></script>'


def site_path(path: Path) -> str | None:
    """Where a file of the repository lies in the site, if it does."""
    return path.relative_to(DOCS).as_posix() if DOCS in path.parents else ROOT_PAGES.get(path)


def menu() -> list[dict]:
    """A section for each row of the README's table of pages."""
    table = (ROOT / "README.md").read_text(encoding="utf-8").split("\n## Manual\n")[1]
    sections: list[dict] = [{"Home": "index.md"}]
    for topic, cell in re.findall(r"^\| (.*?) \| (\[.*) \|$", table, re.M):
        sections.append({topic: [site_path(ROOT / to) for _, to, _ in LINK.findall(cell)]})
    return sections


def lay_out_package() -> None:
    """Copy the source as it installs, since mkdocstrings does not follow `package-dir`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shutil.rmtree(SOURCE, ignore_errors=True)
    for package, folder in project["tool"]["setuptools"]["package-dir"].items():
        target = SOURCE.joinpath(*package.split("."))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))


@event_priority(100)  # ahead of mkdocstrings, which drops a path that does not exist
def on_config(config: MkDocsConfig) -> None:
    lay_out_package()
    config.nav = menu()


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path, name in ROOT_PAGES.items():
        files.append(File.generated(config, name, content=path.read_text(encoding="utf-8")))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links follow the root's pages into the site. One to a source file becomes its text."""
    here = page.file.src_uri
    folder = ROOT if here in ROOT_PAGES.values() else (DOCS / here).parent

    def relink(link: re.Match[str]) -> str:
        text, target, anchor = link.groups("")
        path = (folder / target).resolve()
        if not path.exists():
            return link[0]  # for MkDocs to report
        if (there := site_path(path)) is None:
            return text
        return f"[{text}]({Path(os.path.relpath(there, Path(here).parent)).as_posix()}{anchor})"

    return LINK.sub(relink, markdown)


def on_page_content(html: str, **_: object) -> str:
    """Only a page with a flowchart needs the network, and without it shows the chart's text."""
    return html + MERMAID if 'class="mermaid"' in html else html
