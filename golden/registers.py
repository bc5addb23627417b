"""The register map. The decoder, the host driver, the C header and the docs all come from here."""

from dataclasses import replace
from typing import Literal

from .catalogue import EXTRAS
from .config import Config
from .dsp.fixed import Word
from .framework.block import Block, Context
from .framework.register import Register
from .plugin_catalogue import FIRST_BIT, MODE_PAGE
from .protection.elements import ELEMENTS
from .settings import Settings

__all__ = [
    "BLOCKED",
    "CONTROL",
    "IDENTITY",
    "MAP_VERSION",
    "STATUS",
    "Register",
    "constant_registers",
    "register_map",
    "register_writes",
    "setting_registers",
    "tap_registers",
]

IDENTITY = int.from_bytes(b"DCRY")
MAP_VERSION = 1

PLUGINS_ADDRESS = 0x006
"""Of a register that reads as zero in a build with no plug-in."""

_FIRST_PAGE = 0x020
_PAGE_WORDS = 32
_FIRST_TAP = 24


def _flags(
    name: str, address: int, access: Literal["r", "w", "rw"], doc: str, bits: tuple[str, ...]
) -> Register:
    return Register(name, address, Word(len(bits)), access, doc, bits)


CONTROL = _flags(
    "control", 0x008, "w", "Apply the staged settings; clear the trips", ("commit", "reset")
)
STATUS = _flags(
    "status",
    0x009,
    "r",
    "State of the relay. Settings cannot be written while it is applying. A corrupted one blocks "
    "it until the next commit",
    ("trip_p", "trip_n", "alarm", "ready", "applying", "corrupted"),
)
BLOCKED = Register("blocked", 0x00A, Word(1), "rw", "1 takes the relay out of service")


def constant_registers(config: Config) -> dict[Register, int]:
    """The registers that say what was built, with their values."""

    def built(name: str, address: int, every: tuple[str, ...]) -> tuple[Register, int]:
        register = _flags(name, address, "r", f"The {name} built in", every)
        return register, sum(register.mask(each) for each in every if each in getattr(config, name))

    numbers = (
        ("identity", '"DCRY"', IDENTITY),
        ("map_version", "Version of this map", MAP_VERSION),
        ("fingerprint", "Hash of the rate, blocks and formats", config.fingerprint),
        ("sample_rate_hz", "Sample rate", config.sample_rate_hz),
    )
    constants = {
        Register(name, address, Word(32), "r", doc): value
        for address, (name, doc, value) in enumerate(numbers)
    } | dict((built("elements", 0x004, ELEMENTS), built("extras", 0x005, EXTRAS)))
    if names := tuple(each.name for each in config.plugged):
        doc = f"The plug-ins built in. In `targets` they begin at bit {FIRST_BIT}"
        constants[_flags("plugins", PLUGINS_ADDRESS, "r", doc, names)] = (1 << len(names)) - 1
    return constants


def _page(block: Block, config: Config) -> int:
    return _FIRST_PAGE + _PAGE_WORDS * config.catalogue.pages[block.name]


def _first_tap(block: Block, config: Config) -> int:
    """Taps have the last words of a block's last page."""
    more_pages = max(0, len(block.settings) - _FIRST_TAP + _PAGE_WORDS - 1) // _PAGE_WORDS
    return _page(block, config) + more_pages * _PAGE_WORDS + _FIRST_TAP


def setting_registers(config: Config) -> dict[str, Register]:
    """The staging register of each setting, by "block.key"."""
    registers = {
        f"{block.name}.{each.key}": Register(
            f"{block.name}_{each.register}", address, each.word(config), "rw", each.doc
        )
        for block in config.blocks
        for address, each in enumerate(block.settings, _page(block, config))
    }
    # The scheme's own page is left to the built-in elements.
    for address, plugin in enumerate(config.plugged, _FIRST_PAGE + _PAGE_WORDS * MODE_PAGE):
        key = f"scheme.{plugin.block.name}"
        registers[key] = replace(registers[key], address=address)
    return registers


def tap_registers(config: Config) -> dict[str, Register]:
    """The register that shows the latest value of each readable tap."""
    return {
        tap.name: Register(tap.name, address, tap.size(config), "r", tap.doc)
        for block in config.blocks
        for address, tap in enumerate(
            (tap for tap in block.taps if tap.readable), _first_tap(block, config)
        )
    }


def register_map(config: Config) -> tuple[Register, ...]:
    """Every register of the core, by address."""
    registers = (
        *constant_registers(config),
        CONTROL,
        STATUS,
        BLOCKED,
        *setting_registers(config).values(),
        *tap_registers(config).values(),
    )
    return tuple(sorted(registers, key=lambda register: register.address))


def register_writes(config: Config, settings: Settings) -> dict[int, int]:
    """The data to write at each address to stage `settings`. A commit then applies them."""
    settings = settings.for_plugins(config.plugins)
    codes = (
        code
        for block in config.blocks
        for code in Context(block, config, settings).registers.values()
    )
    registers = setting_registers(config).values()
    return {each.address: each.encode(code) for each, code in zip(registers, codes, strict=True)}
