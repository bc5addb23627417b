"""What a plug-in's block must be, as it is declared and as it runs."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.plugin_code import Place
from ..common.tables import check_keys
from .catalogue import BLOCKS, EXTRAS, SETTINGS, TAPS
from .dsp.fixed import Format
from .framework.block import Block, Context, Model, Signals, Tap
from .framework.settings import Setting
from .protection.elements import block_name, operate_taps

# What two pages of the register map hold.
_MOST_SETTINGS, _MOST_READABLE = 56, 8
_LONGEST_NAME = 24
_WORDS = r"[a-z][a-z0-9]*(_[a-z0-9]+)*"
# Rows of results, keys of the settings file, and the first words of other registers' names.
_RESERVED = (
    *("relay", "settings", "version", "sample_rate_hz", "plugins", "elements", "extras"),
    *("device", "recorder", "event", "test", "map", "sample", "control", "status"),
)

READABLE: dict[str, Tap] = {
    tap.name: tap
    for block in takewhile(lambda block: block.name != "scheme", BLOCKS.values())
    for tap in (*block.external, *block.taps)
}
"""The signals that a block may read: all that come before the scheme."""


def check_name(name: object) -> str:
    """An element's name as users write it, with hyphens."""
    own = block_name(name) if isinstance(name, str) else ""
    if not re.fullmatch(_WORDS, own) or len(own) > _LONGEST_NAME:
        raise InputError(
            f"{name!r} cannot name an element; use up to {_LONGEST_NAME} small letters, digits "
            'and hyphens, a letter first, as in "my-idea"'
        )
    scheme = BLOCKS["scheme"].settings
    taken = {*BLOCKS, *TAPS, *_RESERVED, *map(block_name, EXTRAS)}
    taken |= {word for each in scheme for word in (each.key, each.register)}
    if own in taken or any(tap.name in TAPS for tap in operate_taps(own)):
        raise InputError(f"the name {name!r} clashes with a built-in one; choose another")
    return own.replace("_", "-")


def check_block(block: Block) -> None:
    """Refuse a declaration that could not be wired, or that would hide a built-in name."""
    name = block.name
    if name != block_name(check_name(name)):
        raise InputError(f"name the block {block_name(name)!r}, as its signals are")
    for key, kind in (("reads", str), ("taps", Tap), ("settings", Setting)):
        given = getattr(block, key)
        if not (isinstance(given, tuple | list) and all(isinstance(x, kind) for x in given)):
            raise InputError(f"the {key} of {name} must be a tuple of {kind.__name__}")
    if block.external or not block.reads:
        raise InputError(f"{name} must read signals of the relay, and can add no external input")
    check_keys(block.reads, READABLE, f"the reads of {name}", "signal")
    flags = {tap.name for tap in block.taps if tap.is_flag}
    if not flags >= {tap.name for tap in operate_taps(name)}:
        raise InputError(f"{name} needs the one-bit taps {name}_p and {name}_n")
    for tap in block.taps:
        if not re.fullmatch(f"{name}_{_WORDS}", tap.name) or tap.name in TAPS:
            raise InputError(f"tap {tap.name!r} needs a name of its own that begins with {name}_")
    for point, shipped in block.points.items():
        if not (re.fullmatch(rf"{name}\.{_WORDS}", point) and isinstance(shipped, Format)):
            raise InputError(f"point {point!r} must begin with '{name}.' and have a Format")
    _check_registers(block)


def _check_registers(block: Block) -> None:
    readable = [tap.name for tap in block.taps if tap.readable]
    if len(block.settings) > _MOST_SETTINGS or len(readable) > _MOST_READABLE:
        raise InputError(
            f"a plug-in has room for {_MOST_SETTINGS} settings and {_MOST_READABLE} readable taps"
        )
    for each in block.settings:
        if not all(re.fullmatch(_WORDS, word) for word in (each.key, each.register)):
            raise InputError(f"name setting {each.key!r} in small letters, digits and underscores")
        each.check(each.default, f"{block.name}.{each.key}")
    built_in = (f"{key.split('.')[0]}_{each.register}" for key, each in SETTINGS.items())
    registers = [*built_in, *readable, *(f"{block.name}_{x.register}" for x in block.settings)]
    keys, taps = [each.key for each in block.settings], [tap.name for tap in block.taps]
    for names in (registers, keys, taps):
        if twice := [name for name, uses in Counter(names).items() if uses > 1]:
            raise InputError(f"{block.name} uses the name {twice[0]!r}, which is taken")


def guarded(block: Block, place: Place) -> Block:
    """`block`, with every call into the user's code blamed on its line and its results checked."""

    def blamed(function: Any, *but: type[Exception]) -> Any:
        return place.blamed(but)(function) if callable(function) else function

    def one_line(doc: str) -> str:
        return " ".join(str(doc).split()) or block.name

    taps = (
        replace(
            tap,
            doc=one_line(tap.doc),
            **{key: blamed(getattr(tap, key)) for key in ("word", "scale", "threshold")},
        )
        for tap in block.taps
    )
    # A value that does not fit its register is the fault of the settings, not of the plug-in.
    settings = (
        replace(
            each,
            doc=one_line(each.doc),
            word=blamed(each.word),
            convert=blamed(each.convert, InputError, ZeroDivisionError),
        )
        for each in block.settings
    )
    return replace(
        block,
        doc=one_line(block.doc),
        taps=tuple(taps),
        settings=tuple(settings),
        ideal=partial(_Guarded, block.ideal, "ideal", place),
        golden=partial(_Guarded, block.golden, "golden", place),
    )


class _Guarded(Model):
    """Gives the user's model copies of the signals that it declared, and no others."""

    def __init__(
        self, make: Callable[[Context], Model], kind: str, place: Place, context: Context
    ) -> None:
        super().__init__(context)
        self._make, self._kind, self._place = make, kind, place
        self._title, self._fresh = f"the {kind} model of {context.block.name}", True
        _ = context.registers
        with place.blamed():
            self._model = make(context)

    def step(self, signals: Signals) -> Signals:
        inputs = {name: signals[name] for name in self.context.block.reads}
        with self._place.blamed():
            self._model.context = self.context
            outputs = self._step(self._model, inputs, slice(None))
            if self._fresh:
                self._check_streaming(inputs, outputs)
        self._fresh = False
        return outputs

    def _step(self, model: Model, inputs: Signals, rows: slice) -> Signals:
        chunk = {name: each[rows].copy() for name, each in inputs.items()}
        length = len(next(iter(chunk.values())))
        given = model.step(chunk)
        outputs = {}
        for tap in self.context.block.taps:
            if not isinstance(given, dict) or tap.name not in given:
                raise InputError(f"{self._title} must give a dict that has {tap.name}")
            outputs[tap.name] = values = np.asarray(given[tap.name])
            if values.shape != (length,):
                raise InputError(
                    f"{self._title} gave {tap.name} the shape {values.shape}, not ({length},)"
                )
            self._check_values(tap, values)
        return outputs

    def _check_values(self, tap: Tap, values: np.ndarray) -> None:
        if tap.is_flag and values.dtype != bool:
            raise InputError(f"{self._title} gave {tap.name} as {values.dtype}, not as Booleans")
        if not tap.is_flag and self._kind == "golden":
            word = tap.size(self.context.config)
            if values.dtype.kind not in "iu" or values.min() < word.low or values.max() > word.high:
                raise InputError(
                    f"{self._title} must give {tap.name} as whole codes from {word.low} to "
                    f"{word.high}; see Context.quantise"
                )

    def _check_streaming(self, inputs: Signals, outputs: Signals) -> None:
        """Split the first chunk just after it operates, where a look ahead would show."""
        poles = [tap.name for tap in operate_taps(self.context.block.name)]
        operates = outputs[poles[0]] | outputs[poles[1]]
        cut = int(operates.argmax()) + 1
        if not operates.any() or cut == len(operates):
            return
        model = self._make(replace(self.context, probe=None))
        parts = [self._step(model, inputs, rows) for rows in (slice(cut), slice(cut, None))]
        for name in poles:
            if not np.array_equal(np.concatenate([each[name] for each in parts]), outputs[name]):
                raise InputError(
                    f"{self._title} gives another {name} when its input is split after sample "
                    f"{cut - 1}: it looks into the future, or forgets its state between chunks"
                )
