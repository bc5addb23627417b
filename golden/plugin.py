"""A user's own element. It is a value that a `Config` holds: nothing registers it anywhere."""

import hashlib
import linecache
import pickle
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from ..common.plugin_code import Installed, Place, Script, digest_of
from .framework.block import Block, Context, Model, Signals, Tap
from .plugin_checks import guarded
from .protection.elements import block_name, operate_taps

__all__ = ["Plugin"]


class Parts(NamedTuple):
    """What the user wrote: a function, or a block with its calculation and its gateware."""

    function: Callable[..., Any] | None = None
    block: Block | None = None
    calculate: Callable[..., Any] | None = None
    gateware: Any = None


@dataclass(frozen=True, repr=False)
class Plugin:
    """One element, from `element`, `block_element` or `load_plugins`.

    Each declaration equals only itself and its copies, so no cache can answer for other code.
    A copy in another process rebuilds its parts from `origin` when it first needs them.
    """

    name: str
    place: Place = field(compare=False)
    held: Parts | bytes | None = field(compare=False)
    digest: str = field(compare=False)
    origin: Script | Installed | None = field(default=None, compare=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def declared(cls, name: str, place: Place, parts: Parts) -> "Plugin":
        linecache.checkcache(place.file)
        return cls(name, place, parts, digest_of(["".join(linecache.getlines(place.file))]))

    def loaded_from(self, origin: Script | Installed) -> "Plugin":
        place = replace(self.place, others=origin.files)
        return replace(self, place=place, digest=origin.digest, origin=origin)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """A decorated function can still be called."""
        if self.parts.function is None:
            raise TypeError(f"{self.name} is a block, not a function")
        return self.parts.function(*arguments, **options)

    def __repr__(self) -> str:
        """A journal knows a run by this, so it changes with the code."""
        code = self.digest
        if self.origin is None:
            # The text of a program does not tell which values its functions have captured.
            try:
                code += hashlib.sha256(self._packed()).hexdigest()[:16]
            except ValueError:
                code += self.token
        return f"Plugin({self.name!r}, {code})"

    def __reduce__(self) -> tuple[Any, ...]:
        held = None if self.origin else self._packed()
        return Plugin, (self.name, self.place, held, self.digest, self.origin, self.token)

    def _packed(self) -> bytes:
        import cloudpickle

        with self.place.blamed():
            return self.held if isinstance(self.held, bytes) else cloudpickle.dumps(self.held)

    @property
    def parts(self) -> Parts:
        return self.held if isinstance(self.held, Parts) else _rebuilt(self)

    @cached_property
    def block(self) -> Block:
        """The block as the relay runs it. That of a function passes on the function's answers."""
        if self.parts.block:
            return guarded(self.parts.block, self.place)
        name = block_name(self.name)
        answers = tuple(Tap(f"{name}_answer_{pole}", "What the function gave") for pole in "pn")
        doc = "A function of the whole record"
        return Block(name, doc, (), operate_taps(name), _Answers, _Answers, external=answers)

    def lacks(self, need: str) -> str | None:
        """Why it will not do where a "block", or "gateware", is needed."""
        if need and self.parts.function:
            return (
                f"{self.name} is a function of whole records, with no "
                f"{'gateware' if need == 'gateware' else 'settings, formats or streaming model'}"
            )
        if need == "gateware" and self.parts.gateware is None:
            return f"{self.name} has no gateware"
        return None

    def require(self, need: str) -> None:
        if reason := self.lacks(need):
            raise self.place.error(
                f"{reason}; see docs/developers/adding-an-element.md, or leave it out"
            )


class _Answers(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wires = list(zip(context.block.taps, context.block.external, strict=True))

    def step(self, signals: Signals) -> Signals:
        return {tap.name: signals[answer.name] for tap, answer in self._wires}


@lru_cache(maxsize=32)
def _rebuilt(plugin: Plugin) -> Parts:
    """Once in a worker, however many jobs bring the plug-in along."""
    if plugin.origin is None:
        assert isinstance(plugin.held, bytes)
        with plugin.place.blamed():
            return pickle.loads(plugin.held)
    found = [x for x in plugin.origin.run() if isinstance(x, Plugin) and x.name == plugin.name]
    if not found or plugin.origin.digest != plugin.digest:
        raise plugin.place.error(f"a worker has another version of {plugin.name}; install the same")
    return found[0].parts
