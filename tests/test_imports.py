"""Each folder imports only those below it, so that a part can be lifted out alone."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest
from dcrelay.moved import MOVED, MOVED_NAMES, homes

ROOT = Path(__file__).parents[1]
MODELS = {"golden", "hdl", "records", "boards", "grid"}
ROOMS = ("dsp", "framework", "frontend", "protection", "terminal", "comms")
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


def imported(source, package):
    """Each imported name as its parts below dcrelay, in functions and for typing too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            paths = [[*base, *module, alias.name] for alias in node.names]
        else:
            continue
        yield from (path[1:] for path in paths if path[0] == "dcrelay" and len(path) > 1)


def folders_imported(source, package):
    return (path[0] for path in imported(source, package))


def imports_by_module(*folders):
    """For each module of these folders, those of them that it imports."""
    paths = [path for folder in folders for path in (ROOT / folder).rglob("[!_]*.py")]
    modules = {path.relative_to(ROOT).with_suffix("").parts: path for path in paths}
    return {
        module: {
            found
            for name in imported(path.read_text(encoding="utf-8"), ["dcrelay", *module[:-1]])
            for found in (tuple(name), tuple(name[:-1]))
            if found in modules
        }
        for module, path in modules.items()
    }


def room(module):
    return ROOMS.index(module[1]) if len(module) > 2 else len(ROOMS)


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
        found = set(folders_imported(path.read_text(encoding="utf-8"), package))
        assert found <= MAY_IMPORT[folder] | {folder, "common", "moved"}, path


@pytest.mark.parametrize("folder", ["golden", "hdl", "tests/golden", "tests/hdl"])
def test_the_folders_have_the_same_rooms(folder):
    assert {path.parent.name for path in (ROOT / folder).glob("*/*.py")} == set(ROOMS)


def test_a_room_imports_only_those_above_it():
    graph = imports_by_module("golden", "hdl")
    assert ("golden", "dsp", "fixed") in graph["hdl", "dsp", "fixed"]
    assert [(a, b) for a, needs in graph.items() for b in needs if room(b) > room(a)] == []


def test_no_modules_import_each_other():
    graph = imports_by_module("golden", "hdl", "cosim", "studies/calculate")
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_leads_to_the_same_objects(old):
    module = import_module(f"dcrelay.{old}")
    first, *others = (import_module(name) for name in homes(f"dcrelay.{old}"))
    assert module is first or others
    for part in (first, *others):
        assert {name for name in vars(part) if not name.startswith("_")} <= set(vars(module))
    assert not (ROOT / old.replace(".", "/")).with_suffix(".py").exists()


@pytest.mark.parametrize(("old", "home"), MOVED_NAMES.items())
def test_an_old_name_leads_to_the_same_object(old, home):
    module, name = f"dcrelay.{old}".rsplit(".", 1)
    assert getattr(import_module(module), name) is getattr(import_module(f"dcrelay.{home}"), name)
    assert not hasattr(import_module(module), "never_there")
