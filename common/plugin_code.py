"""A user's code: where it comes from, how it is run, and which line of it is to blame."""

import ast
import builtins
import hashlib
import sys
import threading
import traceback
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError
from .text import read_text

DECLARED = "__dcrelay_plugins__"
"""A list among a plug-in file's globals, to which each declaration in it adds itself."""


class PluginError(InputError):
    """A plug-in failed. The message begins with its file and line."""


@dataclass(frozen=True)
class Place:
    """A line of a plug-in. `others` are the further files and folders that hold its code."""

    file: str
    line: int | None = None
    others: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def error(self, message: str) -> PluginError:
        return PluginError(f"{self}: {message}")

    @contextmanager
    def blamed(self, but: tuple[type[Exception], ...] = ()) -> Iterator[None]:
        """Turn a failure into a `PluginError` at the deepest of the plug-in's lines, or this one.

        What the plug-in prints goes to standard error, since standard output may be JSON.
        """
        # Threads that swapped the one standard output in turn would leave it swapped.
        alone = threading.current_thread() is threading.main_thread()
        try:
            with redirect_stdout(sys.stderr) if alone else nullcontext():
                yield
        except (PluginError, MemoryError, *but):
            raise
        except (Exception, SystemExit) as error:
            raise self._explained(error) from error

    def _explained(self, error: BaseException) -> PluginError:
        frames = traceback.walk_tb(error.__traceback__)
        places = [Place(frame.f_code.co_filename, line) for frame, line in frames]
        text = str(error)
        if isinstance(error, SyntaxError) and error.filename:
            places.append(Place(error.filename, error.lineno))
            text = error.msg
        if not isinstance(error, InputError):
            text = f"{type(error).__name__}: {text}".removesuffix(": ")
        own = (self.file, *self.others)
        inside = [x for x in places if any(Path(x.file).is_relative_to(each) for each in own)]
        return (inside[-1] if inside else self).error(" ".join(text.split()))


def digest_of(texts: Iterable[str]) -> str:
    """Changes with the code, but not with its path or its line endings."""
    lines = [text.splitlines() for text in texts]
    return hashlib.sha256(ascii(lines).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Script:
    """A file, and those beside it that it imports, as (path, text). It runs where they are not."""

    texts: tuple[tuple[str, str], ...]

    @classmethod
    def read(cls, path: str | Path) -> "Script":
        if Path(path).suffix.lower() != ".py":
            raise InputError(f"{path} is not a plug-in: that is a Python file, ending in .py")
        texts, waiting = {}, [Path(path)]
        for file in waiting:
            texts[str(file)] = text = read_text(file)
            with Place(str(file)).blamed():
                names = _imported(ast.parse(text, str(file)))
            beside = (file.with_name(f"{name}.py") for name in names)
            waiting += [each for each in beside if each not in waiting and each.is_file()]
        return cls(tuple(texts.items()))

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(file for file, _ in self.texts)

    @property
    def digest(self) -> str:
        return digest_of(text for _, text in self.texts)

    def run(self) -> list[Any]:
        """What the file declares and defines. Nothing of it stays in `sys.modules`."""
        main, *beside = self.texts
        importable = {Path(file).stem: (file, text) for file, text in beside}
        modules: dict[str, ModuleType] = {}

        def find(name: str, *more: Any, **options: Any) -> ModuleType:
            if name not in importable:
                return builtins.__import__(name, *more, **options)
            return modules.get(name) or execute(*importable[name])

        def execute(file: str, text: str) -> ModuleType:
            module = modules[Path(file).stem] = ModuleType(f"plugin_{uuid.uuid4().hex}")
            module.__file__ = str(Path(file).absolute())
            vars(module).update({"__builtins__": vars(builtins) | {"__import__": find}})
            vars(module)[DECLARED] = []
            sys.modules[module.__name__] = module  # a dataclass looks its module up
            try:
                exec(compile(text, file, "exec", dont_inherit=True), vars(module))
            finally:
                del sys.modules[module.__name__]
            return module

        with Place(main[0], None, self.files).blamed():
            names = vars(execute(*main))
        return [*names[DECLARED], *names.values()]


def _imported(tree: ast.AST) -> list[str]:
    """The top-level modules that a file imports, less those that no file beside it may hide."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return sorted(names - sys.stdlib_module_names - {"dcrelay"})


@dataclass(frozen=True)
class Installed:
    """What an entry point names. Another process imports its own copy of the package."""

    module: str
    attribute: str | None

    @property
    def files(self) -> tuple[str, ...]:
        """The package's folders, or a lone module's file with those beside it that it imports."""
        from importlib.util import find_spec

        spec = find_spec(self.module.partition(".")[0])
        if spec and spec.submodule_search_locations:
            return tuple(spec.submodule_search_locations)
        file = spec.origin if spec else None
        return Script.read(file).files if file and file.endswith(".py") else ()

    @property
    def digest(self) -> str:
        paths = (Path(each) for each in self.files)
        files = (x for path in paths for x in (sorted(path.rglob("*.py")) or [path]))
        return digest_of(x.read_text("utf-8", "replace") for x in files if x.is_file())

    def run(self) -> list[Any]:
        """The object named, the items of a list, or all that the module defines."""
        with Place(f"the installed plug-in {self.module}", None, self.files).blamed():
            found: Any = import_module(self.module)
            for name in self.attribute.split(".") if self.attribute else ():
                found = getattr(found, name)
        if isinstance(found, ModuleType):
            return list(vars(found).values())
        return list(found) if isinstance(found, list | tuple) else [found]
