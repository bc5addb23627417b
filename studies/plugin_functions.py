"""Elements that are functions of a whole record.

The relay streams, so each function runs beforehand, on the signals that the relay gives without it.
Its answers then enter the relay as inputs.
"""

import difflib
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.plugin_code import PluginError
from ..golden.config import Config
from ..golden.framework.block import Context, Signals
from ..golden.plugin import Plugin
from ..golden.relay import in_units
from ..golden.settings import Settings
from ..grid.line import Line

_CHUNK_SAMPLES = 16_384
# Of a longer record, only the signals that a function asks for are kept.
_KEPT_SAMPLES = 8 * _CHUNK_SAMPLES
_EDGES_TRIED = 3
_AFTER_ONSET = (1, 8, 64)


def function_answers(
    inputs: Signals,
    time_s: NDArray[np.float64],
    config: Config,
    settings: Settings,
    line: Line,
    *,
    ideal: bool = False,
    known: Signals | None = None,
) -> Signals:
    """The further inputs that the relay needs for one record. `known` are its taps, if it ran."""
    on = [x for x in config.functions if settings[f"scheme.{x.block.name}"] != "off"]
    if not on:
        return {}
    record = _Record(inputs, time_s, config, settings, ideal, known or {})
    return {
        tap.name: flags
        for plugin in on
        for tap, flags in zip(plugin.block.external, _causal(plugin, record, line), strict=True)
    }


class _Record:
    """A record's signals in engineering units, each worked out when it is first asked for."""

    def __init__(
        self,
        inputs: Signals,
        time_s: NDArray[np.float64],
        config: Config,
        settings: Settings,
        ideal: bool,
        known: Signals,
    ) -> None:
        self._inputs, self._config, self._settings, self._ideal = inputs, config, settings, ideal
        self._taps, self._scaled = dict(known), {"time_s": time_s}
        own = {tap.name for each in config.functions for tap in each.block.taps}
        self.names = ("time_s", *(tap.name for tap in config.taps if tap.name not in own))
        self.time_s = time_s

    def signal(self, name: str) -> NDArray[Any]:
        if name not in self._scaled:
            if name not in self._taps:
                self._run_as_far_as(name)
            tap = {name: self._taps[name]}
            self._scaled |= tap if self._ideal else in_units(tap, self._settings, self._config)
        return self._scaled[name]

    def _run_as_far_as(self, name: str) -> None:
        config, length = self._config, len(self.time_s)
        last = next(n for n, b in enumerate(config.blocks) if any(x.name == name for x in b.taps))
        blocks = config.blocks[: last + 1]
        models = [
            (block.ideal if self._ideal else block.golden)(Context(block, config, self._settings))
            for block in blocks
        ]
        kept = [tap.name for b in blocks for tap in b.taps] if length <= _KEPT_SAMPLES else [name]
        chunks = []
        for start in range(0, length, _CHUNK_SAMPLES):
            signals = {k: x[start : start + _CHUNK_SAMPLES] for k, x in self._inputs.items()}
            rows = min(_CHUNK_SAMPLES, length - start)
            for block, model in zip(blocks, models, strict=True):
                for each in block.inputs:
                    kind = bool if config.tap(each).is_flag else np.int64
                    signals.setdefault(each, np.zeros(rows, kind))
                signals |= model.step(signals)
            chunks.append([signals[each] for each in kept])
        self._taps |= zip(kept, map(np.concatenate, zip(*chunks, strict=True)), strict=True)


class _UnknownSignalError(KeyError, InputError):
    __str__ = InputError.__str__


class _Signals(MutableMapping[str, NDArray[Any]]):
    """What a function sees: copies of the first `length` samples, which it may change."""

    def __init__(self, record: _Record, length: int) -> None:
        self._record, self._length = record, length
        self._given: dict[str, NDArray[Any] | None] = dict.fromkeys(record.names)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._given:
            nearest = difflib.get_close_matches(str(name), self._given, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else "see Replay.signals"
            raise _UnknownSignalError(f"this relay has no signal {name!r}; {hint}")
        if (values := self._given[name]) is None:
            values = self._given[name] = self._record.signal(name)[: self._length].copy()
        return values

    def __setitem__(self, name: str, values: NDArray[Any]) -> None:
        self._given[name] = values

    def __delitem__(self, name: str) -> None:
        del self._given[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)


def _answer(plugin: Plugin, record: _Record, line: Line, length: int) -> NDArray[np.bool_]:
    """One call, as a row for each pole."""
    with plugin.place.blamed():
        given = plugin(_Signals(record, length), line)
        is_pair = isinstance(given, tuple | list) or np.ndim(given) == 2
        if not is_pair or len(given) != 2:
            raise InputError(f"{plugin.name} must return two arrays, (operate P, operate N)")
        for pole, flags in zip("PN", map(np.asarray, given), strict=True):
            if flags.shape != (length,):
                raise InputError(
                    f"{plugin.name} gave pole {pole} the shape {flags.shape}; it must be "
                    f"({length},), one value a sample"
                )
            if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
                raise InputError(f"{plugin.name} must give pole {pole} true or false, not numbers")
        return np.array(given, bool)


def _causal(plugin: Plugin, record: _Record, line: Line) -> NDArray[np.bool_]:
    """The answer for the whole record, if that for each shortened one is its beginning."""

    def answer(length: int) -> NDArray[np.bool_]:
        return _answer(plugin, record, line, length)

    whole = answer(len(record.time_s))
    for cut in _cuts(whole, record.signal):
        try:
            differs = (answer(cut) != whole[:, :cut]).any(axis=0)
        except PluginError as error:
            # A function may need some length of record, so long as it does not operate sooner.
            if not whole[:, :cut].any():
                continue
            raise PluginError(
                f"{error} (with the record cut at {record.time_s[cut - 1] * 1e3:.3f} ms, by when "
                f"{plugin.name} has operated: it looks into the future)"
            ) from error
        if not differs.any():
            continue
        if not np.array_equal(answer(len(record.time_s)), whole):
            raise plugin.place.error(f"{plugin.name} gives two answers for the same record")
        at_ms, cut_ms = record.time_s[[differs.argmax(), cut - 1]] * 1e3
        raise plugin.place.error(
            f"{plugin.name} looks into the future: its answer at {at_ms:.3f} ms changes when the "
            f"record is shortened to end at {cut_ms:.3f} ms; use only samples up to the present one"
        )
    return whole


def _cuts(whole: NDArray[np.bool_], signal: Callable[[str], NDArray[Any]]) -> list[int]:
    """Lengths at which a look ahead would show.

    One that hastens the answer shows where that changes. One that holds it back, as by waiting to
    see a voltage recover, shows soon after the disturbance begins.
    """
    length = whole.shape[1]
    moved = sum(np.abs(u - u[0]) for u in map(signal, ("u_p", "u_n")))
    onset = int(np.argmax(moved >= np.max(moved) / 2))
    cuts = {length // 2, int(np.argmax(moved)) + 1, *(onset + after for after in _AFTER_ONSET)}
    for flags in whole:
        edges = np.flatnonzero(np.diff(flags, prepend=False)).tolist()
        cuts.update(edge + side for edge in edges[:_EDGES_TRIED] + edges[-1:] for side in (0, 1))
    return sorted(cut for cut in cuts if 0 < cut < length)
