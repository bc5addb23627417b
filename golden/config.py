"""What is fixed when the relay is built: rates, word lengths and the blocks built in."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property

from ..common.errors import InputError
from ..common.tables import check_keys
from .catalogue import EXTRAS
from .dsp.fixed import Format
from .framework.assembly import Assembly
from .framework.block import Block, Tap
from .plugin import Plugin
from .plugin_catalogue import Catalogue, catalogue_of, check_known, in_order
from .protection.distance.frames import FRAMINGS, FrameTiming
from .protection.elements import ELEMENTS, block_name
from .protection.papers import PAPER_RATES_HZ, published_rate_hz

__all__ = ["Config"]

_RATES_HZ = (20_000, 2_000_000)


class _UsualRate(int):
    """The default sample rate, told apart from the same number given on purpose."""


@dataclass(frozen=True)
class Config(Assembly):
    """One frozen description that feeds ideal, golden and hdl.

    `clock_hz` matters to hdl alone; None means any clock that is fast enough. `formats` holds
    the quantisation points that differ from the shipped ones; "adc" is the ADC's own word.
    `distance_frames` says what distance fits up to 200 kS/s: "sliding" means of a few samples,
    at every sample; the same means "decimated", which an iCE40 has room for; or "single" samples,
    as in its paper. `plugins` are users' own elements, which `elements` may then name; left at its
    default, it names them all.

    `published` builds the papers' rules with nothing added, and has their own procedures set them.
    What is left at its default then follows the papers: only their elements, no extras, single
    frames, and the fastest rate that the papers of the chosen elements use.
    """

    sample_rate_hz: int = _UsualRate(Assembly.sample_rate_hz)
    elements: tuple[str, ...] = ELEMENTS
    extras: tuple[str, ...] = EXTRAS
    plugins: tuple[Plugin, ...] = ()
    published: bool = False

    def __post_init__(self) -> None:
        if not _RATES_HZ[0] <= self.sample_rate_hz <= _RATES_HZ[1]:
            raise InputError(
                f"sample rate {self.sample_rate_hz} Hz is outside {_RATES_HZ[0]} to {_RATES_HZ[1]}"
            )
        formats = dict(self.formats)
        object.__setattr__(self, "plugins", in_order(self.plugins))
        known = (*ELEMENTS, *(each.name for each in self.plugins))
        if self.elements is ELEMENTS:
            object.__setattr__(self, "elements", known)
        check_known(self.elements, known, "configuration", "element")
        if self.published:
            self._follow_the_papers()
        shipped = self.catalogue.points
        check_keys(self.extras, EXTRAS, "configuration", "extra")
        check_known(formats, shipped, "configuration", "quantisation point")
        check_keys([self.distance_frames], FRAMINGS, "configuration", "distance_frames value")
        # One spelling for each configuration, so that equal ones share their builds.
        changed = ((name, each) for name, each in formats.items() if each != shipped[name])
        for name, value in (
            ("sample_rate_hz", round(self.sample_rate_hz)),
            ("elements", tuple(name for name in known if name in self.elements)),
            ("extras", tuple(name for name in EXTRAS if name in self.extras)),
            ("formats", tuple(sorted(changed))),
        ):
            object.__setattr__(self, name, value)
        adc = self.format("adc")
        if adc.integer_bits != 1 or not 10 <= adc.width <= 18:
            raise InputError(f"the adc format is {adc}; use Q1.9 to Q1.17 (10 to 18 bits)")

    def _follow_the_papers(self) -> None:
        ours = [name for name in ELEMENTS if name not in PAPER_RATES_HZ]
        if set(ELEMENTS) <= set(self.elements):
            object.__setattr__(self, "elements", [x for x in self.elements if x not in ours])
        elif unpublished := [name for name in self.elements if name in ours]:
            raise InputError(
                f"{unpublished[0]} comes from none of the papers; "
                f"the published elements are {', '.join(PAPER_RATES_HZ)}"
            )
        rate_hz = published_rate_hz(self.elements)
        if rate_hz and isinstance(self.sample_rate_hz, _UsualRate):
            object.__setattr__(self, "sample_rate_hz", rate_hz)
        if set(self.extras) == set(EXTRAS):
            object.__setattr__(self, "extras", ())
        if self.distance_frames == Assembly.distance_frames:
            object.__setattr__(self, "distance_frames", "single")

    def __getstate__(self) -> dict[str, object]:
        """The fields alone: the cached blocks hold functions that cannot be pickled."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def plugged(self) -> tuple[Plugin, ...]:
        """The plug-ins that are built in."""
        return tuple(each for each in self.plugins if each.name in self.elements)

    @cached_property
    def functions(self) -> tuple[Plugin, ...]:
        """Those of them that are functions of whole records."""
        return tuple(each for each in self.plugged if each.parts.function)

    @cached_property
    def catalogue(self) -> Catalogue:
        """All that is declared, by the relay and by `plugins`, built in or not."""
        return catalogue_of(self.plugins, self.plugged)

    def bit(self, element: str) -> int:
        """An element's place in `operate_p`, `operate_n` and `targets`."""
        return self.catalogue.bits[element]

    def with_plugins(self, plugins: Iterable[Plugin]) -> "Config":
        """A copy with these built in too."""
        added = in_order(plugins)
        elements = (*self.elements, *(each.name for each in added))
        return replace(self, plugins=(*self.plugins, *added), elements=elements)

    def without(self, plugins: Iterable[Plugin]) -> "Config":
        """A copy with these left out."""
        names = {each.name for each in plugins}
        return replace(self, elements=tuple(name for name in self.elements if name not in names))

    @cached_property
    def _formats(self) -> dict[str, Format]:
        return {**self.catalogue.points, **dict(self.formats)}

    def format(self, point: str) -> Format:
        """The format of a quantisation point."""
        return self._formats[point]

    def tap(self, name: str) -> Tap:
        """A signal's declaration, whether or not its block is built in."""
        return self.catalogue.taps[name]

    def with_formats(self, formats: Mapping[str, Format]) -> "Config":
        """A copy with these points changed."""
        return replace(self, formats=tuple((dict(self.formats) | dict(formats)).items()))

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks built in, in signal order: those chosen, and those that feed them."""
        optional = {block_name(name) for name in (*ELEMENTS, *EXTRAS)}
        optional |= {each.block.name for each in self.plugins}
        if self.published and not self.plugged:
            optional |= {"selector", "wires"}  # no paper has them
        chosen = {block_name(name) for name in (*self.elements, *self.extras)}
        chosen |= {"calibration", "permit", "tripping"}
        if self.functions:  # a function does not declare what it reads
            chosen |= self.catalogue.blocks.keys() - optional
        wanted: set[str] = set()
        built: list[Block] = []
        for block in reversed(list(self.catalogue.blocks.values())):
            feeds = block.name not in optional and any(tap.name in wanted for tap in block.taps)
            if block.name in chosen or feeds:
                built.append(block)
                wanted.update(block.reads)
        return tuple(reversed(built))

    @cached_property
    def fingerprint(self) -> int:
        """32 bits that differ between builds whose results or register values differ."""
        points = [(name, str(each)) for name, each in self.points.items()]
        text = repr((self.sample_rate_hz, self.elements, self.extras, points))
        if "distance" in self.elements and FrameTiming.of(self).every_sample:
            text += self.distance_frames
        text += "".join(each.digest for each in self.plugged) + "published" * self.published
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])
