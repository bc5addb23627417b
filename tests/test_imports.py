"""Each folder imports only those below it, so that a part can be lifted out alone."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODELS = {"golden", "hdl", "records", "boards", "grid"}
MAY_IMPORT = {
    "common": set(),
    "golden": set(),
    "hdl": {"golden"},
    "records": set(),
    "boards": {"hdl", "golden", "records"},
    "grid": {"records"},
    "cosim": MODELS,
    "studies": MODELS | {"cosim"},
    "api": MODELS | {"cosim", "studies"},
    "cli": MODELS | {"cosim", "studies"},
}


def folders_imported(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            paths = [[*base, *module, alias.name] for alias in node.names]
        else:
            continue
        yield from (path[1] for path in paths if path[0] == "dcrelay" and len(path) > 1)


def test_the_check_sees_every_form_of_import():
    source = (
        "import dcrelay.a.x\nfrom ...b.y import z\ndef f():\n from ... import c\nfrom . import d"
    )
    found = set(folders_imported(source, ["dcrelay", "studies", "report"]))
    assert found == {"a", "b", "c", "studies"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_import_rules(folder):
    for path in (ROOT / folder).rglob("*.py"):
        package = ["dcrelay", *path.relative_to(ROOT).parts[:-1]]
        imported = set(folders_imported(path.read_text(encoding="utf-8"), package))
        assert imported <= MAY_IMPORT[folder] | {folder, "common"}, path


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_every_module_marks_its_public_names(folder):
    modules = [path for path in (ROOT / folder).rglob("*.py") if path.name != "__init__.py"]
    assert [path for path in modules if "\n__all__" not in path.read_text(encoding="utf-8")] == []
