"""Writing the relay out for another design: Verilog, a C header, the register map and a bench."""

import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ..common.errors import InputError
from ..common.files import atomic_path
from ..common.tools import rtlil_to_verilog
from ..golden.config import Config
from ..golden.settings import Settings
from ..hdl.export import ExportedRelay
from ..hdl.framework.rtlil import to_rtlil
from .export_bench import bench_files
from .export_registers import c_header, register_json, register_page

__all__ = ["Export", "export"]

# The keywords of Verilog and SystemVerilog that someone might well choose as a name.
_RESERVED = (
    *("module", "design", "config", "cell", "default", "instance", "library", "generate"),
    *("logic", "interface", "package", "program", "class", "checker", "protected", "local"),
)

_CORE_FILE = """\
CAPI=2:
name: "::{name}:0"
description: HVDC line protection relay, exported by dcrelay

filesets:
  rtl:
    files: ["{name}.v"]
    file_type: verilogSource
  bench:
    files:
      - "{name}_tb.v": {{file_type: verilogSource}}
      - "{name}_vectors.hex": {{file_type: user, copyto: "{name}_vectors.hex"}}

targets:
  default:
    filesets: [rtl]
    toplevel: "{name}"
  sim:
    description: Compare the relay with its vectors
    default_tool: icarus
    filesets: [rtl, bench]
    toplevel: "{name}_tb"
"""


@dataclass(frozen=True)
class Export:
    """What was written, and the timing of the module in it."""

    files: tuple[Path, ...]
    latency_clocks: int
    clocks_per_sample: int


def check_module_name(name: str) -> None:
    """Refuse a `--name` that a compiler would."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or name in _RESERVED:
        raise InputError(f"--name {name!r} must be a name in both Verilog and C, such as dcrelay")


def export(
    folder: str | Path, config: Config, settings: Settings | None = None, *, name: str = "dcrelay"
) -> Export:
    """Write NAME.v with its header, register map, bench and FuseSoC core file, all or none.

    `settings` are in force at power-up; without them every element is off.
    """
    check_module_name(name)
    relay = ExportedRelay(config, settings)
    verilog = rtlil_to_verilog(to_rtlil(relay, name), continuous=True)
    banner = (
        f"// dcrelay (BSD-2-Clause), configuration {config.fingerprint:08x}: "
        f"{', '.join(config.elements + config.extras)}.\n"
        f"// {config.sample_rate_hz} samples/s from a {config.clock_hz} Hz clk; "
        "rst is synchronous and active high.\n"
        f"// sample_done comes {relay.latency} clocks after a sample is taken.\n"
    )
    texts = {
        f"{name}.v": banner + verilog,
        f"{name}.h": c_header(config, settings, name),
        f"{name}_registers.md": register_page(config, injection=False),
        f"{name}_registers.json": register_json(config, settings),
        **bench_files(relay, settings or Settings(), name),
        f"{name}.core": _CORE_FILE.format(name=name),
    }
    with ExitStack() as stack:
        for file, text in texts.items():
            stack.enter_context(atomic_path(Path(folder, file))).write_text(text, encoding="utf-8")
    files = tuple(Path(folder, file) for file in texts)
    return Export(files, relay.latency, relay.clocks_per_sample)
