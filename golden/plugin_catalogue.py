"""The catalogue of one configuration: the built-in blocks, and its plug-ins beside them.

Plug-ins have bits and pages far from the built-in ones, so that neither moves the other. They join
the scheme after it has decided, so they can add a trip but never hold one back.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from .catalogue import BLOCKS, PAGES, POINTS, SETTINGS, TAPS
from .dsp.fixed import Format, Word
from .framework.block import Block, Context, Model, Signals, Tap
from .framework.settings import Setting, choice, optional
from .plugin import Plugin
from .protection.elements import ELEMENTS, block_name, operate_taps
from .terminal import scheme

FIRST_BIT = 24
"""Of the plug-ins in every mask of elements. A mask is one register, which leaves them eight."""
MOST_PLUGINS = 32 - FIRST_BIT

MODE_PAGE = 63
"""At 0x800, beyond the device's registers, with the plug-ins' modes. Two pages each follow."""


@dataclass(frozen=True)
class Catalogue:
    """As the tables of `golden.catalogue`. `bits` gives each element's place in a mask."""

    blocks: Mapping[str, Block]
    pages: Mapping[str, int]
    taps: Mapping[str, Tap]
    points: Mapping[str, Format]
    settings: Mapping[str, Setting]
    bits: Mapping[str, int]


_BUILT_IN = Catalogue(
    BLOCKS, PAGES, TAPS, POINTS, SETTINGS, {name: bit for bit, name in enumerate(ELEMENTS)}
)


def in_order(plugins: Iterable[Plugin]) -> tuple[Plugin, ...]:
    """By name, so that the order of loading changes no bit or address."""
    given = list(plugins) if isinstance(plugins, Iterable) else [plugins]
    if wrong := [each for each in given if not isinstance(each, Plugin)]:
        raise InputError(f"{wrong[0]!r} is not a plug-in; see element and load_plugins")
    named: dict[str, Plugin] = {}
    for each in given:
        if (first := named.setdefault(each.name, each)) != each:
            raise each.place.error(f"the name {each.name!r} is taken by {first.place}")
    return tuple(named[name] for name in sorted(named))


def check_known(keys: Iterable[str], valid: Iterable[str], where: str, what: str = "key") -> None:
    """As `check_keys`, for names that a plug-in could have brought."""
    try:
        check_keys(keys, valid, where, what)
    except InputError as error:
        hint = "if it belongs to a plug-in, load that with --plugin FILE.py"
        raise InputError(f"{error} ({hint})") from None


def _mode(plugin: Plugin) -> Setting:
    doc = f"What the plug-in {plugin.name} does: off, alarm or trip"
    return optional(choice(block_name(plugin.name), scheme.MODES, "off", doc))


@lru_cache(maxsize=16)
def catalogue_of(plugins: tuple[Plugin, ...], chosen: tuple[Plugin, ...] = ()) -> Catalogue:
    """It declares all `plugins`. Only those `chosen` get a bit, pages and a way to trip."""
    if not plugins:
        return _BUILT_IN
    if len(chosen) > MOST_PLUGINS:
        raise InputError(
            f"a relay has room for {MOST_PLUGINS} plug-ins, not {len(chosen)}; "
            "choose with --elements"
        )
    bits = {each.name: bit for bit, each in enumerate(chosen, FIRST_BIT)}
    blocks: dict[str, Block] = {}
    for name, block in BLOCKS.items():
        if block is scheme.BLOCK:
            blocks |= {each.block.name: each.block for each in plugins}
            block = _joined_scheme(chosen, bits) if chosen else block
        blocks[name] = _with_masks(block, Word(FIRST_BIT + len(chosen))) if chosen else block
    taps = [tap for block in blocks.values() for tap in (*block.external, *block.taps)]
    uses = Counter(tap.name for tap in taps)
    for each in plugins:
        if twice := [tap.name for tap in each.block.taps if uses[tap.name] > 1]:
            raise each.place.error(f"another plug-in also has a signal {twice[0]}; rename one")
    settings = {f"{b.name}.{x.key}": x for b in blocks.values() for x in b.settings}
    return Catalogue(
        blocks,
        PAGES | {each.block.name: MODE_PAGE + 2 * n for n, each in enumerate(chosen, 1)},
        {tap.name: tap for tap in taps},
        {name: shipped for block in blocks.values() for name, shipped in block.points.items()},
        settings | {f"scheme.{each.block.name}": _mode(each) for each in plugins},
        {**_BUILT_IN.bits, **bits},
    )


def _with_masks(block: Block, word: Word) -> Block:
    if not any(tap.word is scheme.MASK for tap in block.taps):
        return block
    taps = (replace(tap, word=word) if tap.word is scheme.MASK else tap for tap in block.taps)
    return replace(block, taps=tuple(taps))


def _joined_scheme(chosen: tuple[Plugin, ...], bits: Mapping[str, int]) -> Block:
    poles = (tap.name for each in chosen for tap in operate_taps(each.block.name))
    model = partial(_JoinedScheme, bits)
    return replace(
        scheme.BLOCK,
        reads=(*scheme.BLOCK.reads, *poles),
        settings=(*scheme.BLOCK.settings, *map(_mode, chosen)),
        ideal=model,
        golden=model,
    )


class _JoinedScheme(Model):
    """The built-in scheme, which knows of no plug-in, and then each of them while it is armed."""

    def __init__(self, bits: Mapping[str, int], context: Context) -> None:
        super().__init__(context)
        elements = tuple(name for name in context.config.elements if name not in bits)
        config = replace(context.config, elements=elements)
        self._scheme = scheme.BLOCK.golden(replace(context, block=scheme.BLOCK, config=config))
        self._bits = {block_name(name): bit for name, bit in bits.items()}

    def step(self, signals: Signals) -> Signals:
        decided = self._scheme.step(signals)
        for name, bit in self._bits.items():
            mode = self.context.value(name)
            for pole in "pn" if mode != "off" else "":
                flags = signals[f"{name}_{pole}"] & decided["ready"]
                mask, called = f"operate_{pole}", f"demand_{pole}" if mode == "trip" else "alarm"
                decided[mask] = decided[mask] | flags.astype(np.int64) << bit
                decided[called] = decided[called] | flags
        return decided
