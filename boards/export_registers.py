"""The register map as a page of the manual, as a C header and as JSON."""

import json
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict

from ..golden.config import Config
from ..golden.device import device_regions, device_registers
from ..golden.registers import (
    MAP_VERSION,
    Register,
    constant_registers,
    register_writes,
    setting_registers,
)
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import RecorderLayout

__all__ = ["c_header", "register_json", "register_page"]

_INTRODUCTION = """\
# Registers

Map version {version}, at {rate} samples/s, with a recorder of {depth} samples.
`dcrelay export --registers` prints this page for any configuration. A register keeps its address
in every build that has it; its width can change with the rate and the word lengths.

Addresses count 32-bit words. A value sits in the low bits, in two's complement if it is signed, and
the other bits read as zero. So do addresses below 0x8000 that are not listed. Settings are staged:
they take effect together, between samples, when `commit` is written to `control`.
"""


def register_page(config: Config, *, injection: bool = True) -> str:
    """The map in Markdown."""
    keys = {register: key for key, register in setting_registers(config).items()}

    def meaning(register: Register) -> str:
        parts = [register.doc]
        if register.bits:
            parts.append("Bits from 0: " + ", ".join(f"`{bit}`" for bit in register.bits))
        if key := keys.get(register):
            named = config.catalogue.settings[key].choices
            choices = ", ".join(f"{n} {each}" for n, each in enumerate(named))
            parts.append(f"Holds `{key}`" + (f": {choices}" if choices else ""))
        return ". ".join(parts)

    registers = (
        (
            f"0x{each.address:04X}",
            f"`{each.name}`",
            each.access,
            f"{each.word.width}{' signed' * each.word.signed}",
            meaning(each),
        )
        for each in device_registers(config, injection=injection)
    )
    regions = (
        (f"0x{each.address:04X}", f"`{each.name}`", str(each.words), each.doc)
        for each in device_regions(config, injection=injection)
    )
    states = ((str(bit), f"`{name}`") for bit, name in enumerate(RecorderLayout.of(config).states))
    introduction = _INTRODUCTION.format(
        version=MAP_VERSION, rate=config.sample_rate_hz, depth=config.recorder_samples
    )
    return "\n".join(
        (
            introduction,
            _table(("address", "name", "access", "bits", "meaning"), registers),
            "## Memories\n",
            _table(("address", "name", "words", "contents"), regions),
            "## States\n",
            _table(("bit", "state"), states),
        )
    )


def _table(heading: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    every = (heading, ("---",) * len(heading), *rows)
    cells = ([cell.replace("|", "\\|") for cell in row] for row in every)
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def register_json(config: Config, settings: Settings | None = None) -> str:
    """The map for other tools. `value` is what a constant or a setting holds at power-up."""
    values = {register.address: value for register, value in constant_registers(config).items()}
    values |= register_writes(config, settings or Settings())
    document = {
        "version": MAP_VERSION,
        "fingerprint": config.fingerprint,
        "sample_rate_hz": config.sample_rate_hz,
        "clock_hz": config.clock_hz,
        "registers": [
            asdict(each) | {"value": values.get(each.address)}
            for each in device_registers(config, injection=False)
        ],
        "memories": [asdict(each) for each in device_regions(config, injection=False)],
        "states": RecorderLayout.of(config).states,
    }
    return json.dumps(document, indent=1) + "\n"


def c_header(config: Config, settings: Settings | None = None, name: str = "dcrelay") -> str:
    """The map as macros, for C99 or C++."""
    return "\n".join(_header_lines(config, settings or Settings(), name.upper())) + "\n"


def _header_lines(config: Config, settings: Settings, prefix: str) -> Iterator[str]:
    def define(name: str, value: int) -> str:
        return f"#define {prefix}_{name.upper().replace('-', '_')} 0x{value:X}u"

    yield _comment(
        f"Registers of the dcrelay core, map version {MAP_VERSION}. REG_ and MEM_ give byte "
        "offsets of 32-bit words: the Wishbone address is a quarter of that. Check REG_FINGERPRINT "
        "against VALUE_FINGERPRINT before writing a setting."
    )
    yield from (f"#ifndef {prefix}_H", f"#define {prefix}_H")
    constants = constant_registers(config)
    for register in device_registers(config, injection=False):
        signed = ", signed" if register.word.signed else ""
        yield from ("", _comment(f"{register.doc} ({register.access}{signed})"))
        yield define(f"reg_{register.name}", 4 * register.address)
        yield define(f"mask_{register.name}", register.encode(-1))
        if register in constants:
            yield define(f"value_{register.name}", constants[register])
        yield from (define(f"{register.name}_{bit}", register.mask(bit)) for bit in register.bits)
    for region in device_regions(config, injection=False):
        yield from ("", _comment(region.doc), define(f"mem_{region.name}", 4 * region.address))
        yield define(f"words_{region.name}", region.words)
    yield from ("", _comment("The number of each state's bit in the recorder"))
    yield from (define(f"state_{n}", bit) for bit, n in enumerate(RecorderLayout.of(config).states))

    yield ""
    yield _comment(
        "The settings at power-up, as {byte offset, value} pairs. To change settings: write them, "
        "read them back, write CONTROL_COMMIT, and wait for STATUS_APPLYING to clear."
    )
    yield f"#define {prefix}_SETTINGS {{ \\"
    values = register_writes(config, settings)
    for register in setting_registers(config).values():
        yield f"    {{{prefix}_REG_{register.name.upper()}, 0x{values[register.address]:X}u}}, \\"
    yield from ("}", "", "#endif")


def _comment(text: str) -> str:
    safe = text.replace("*/", "* /").replace("/*", "/ *").encode("ascii", "replace").decode()
    return "/* " + "\n   ".join(textwrap.wrap(safe.replace("??", "? ?"), 94)) + " */"
