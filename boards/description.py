"""The board file: which FPGA a board has, and what is wired to each pin."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from amaranth.build import Attrs, Clock, Pins, Platform, Resource
from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform

from ..common.errors import InputError, MissingToolError
from ..common.tables import check_keys, check_version, read_toml
from ..common.tools import FPGA_EXTRA
from ..golden.catalogue import BLOCKS

__all__ = ["BoardDescription", "Pin", "board_names", "load_board"]

VERSION = 1
_FOLDER = Path(__file__).with_name("descriptions")
_ADC_PINS = ("convst", "reset", "cs", "sclk", "sdi", "busy", "frstdata")
_PINS = (
    *(f"adc_{name}" for name in (*_ADC_PINS, *(f"dout_{line}" for line in "abcd"))),
    *("link_tx", "link_rx", "uart_tx", "uart_rx", "restart"),
)
_OWN_OUTPUTS = ("trip", "adc_fault", "no_samples")
_SPARE_OUTPUTS = ("permit", "heartbeat", "prepare_p", "prepare_n")
_TABLES = ("pins", "outputs", "inputs", "leds")
_ECP5_PACKAGES = ("BG256", "MG285", "BG381", "BG554", "BG756")
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("like", "platform", "program"), str),
    **dict.fromkeys(("fpga", "pins", "outputs", "inputs", "leds"), dict),
    "version": int,
    "clock_hz": int,
    "held_high": list,
    "oscillator_on_pll_pad": bool,
}
_FPGA_KINDS = {"device": str, "package": str, "speed": int, "oscillator": str, "oscillator_hz": int}
_KIND_NAMES = {
    str: "text in quotes",
    dict: "a table",
    int: "a whole number",
    list: "a list",
    bool: "true or false",
}


@dataclass(frozen=True)
class Pin:
    """A package pin such as "B2", or a connector pin such as "pmod_0:1"."""

    name: str
    active_low: bool = False


@dataclass(frozen=True)
class BoardDescription:
    """A checked board file. `platform` makes a new Amaranth platform each time it is called."""

    name: str
    family: str
    platform: Callable[[], Platform]
    pins: Mapping[str, Pin]
    outputs: Mapping[str, Pin]
    inputs: Mapping[str, Pin]
    leds: Mapping[str, Pin]
    held_high: tuple[Pin, ...] = ()
    clock_hz: int | None = None
    oscillator_on_pll_pad: bool = False
    program: str = ""

    def package_pin(self, pin: Pin) -> str:
        """The pin of the FPGA's package that a connector pin leads to."""
        if ":" not in pin.name:
            return pin.name
        known = {
            name: target
            for connector in self.platform().connectors.values()
            for name, target in connector
        }
        check_keys([pin.name], known, f"board {self.name}", "connector pin")
        return known[pin.name]


def board_names() -> list[str]:
    """The boards that install with the package."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_board(name_or_path: str | Path) -> BoardDescription:
    """A board that installs with the package, or a user's board file."""
    path = _find(str(name_or_path))
    where, own = str(name_or_path), _read(path)
    fields = own
    if "like" in fields:
        check_keys([fields["like"]], board_names(), where, "board")
        fields = _inherit(fields)
    if ("platform" in fields) == ("fpga" in fields):
        raise InputError(f"{where}: give either platform or an [fpga] table")
    platform = _listed(fields["platform"], where) if "platform" in fields else _bare(fields, where)

    flags = [tap.name for block in BLOCKS.values() for tap in block.taps if tap.is_flag]
    external = [tap.name for block in BLOCKS.values() for tap in block.external if tap.is_flag]
    valid = {
        "pins": _PINS,
        "outputs": (*flags, *_OWN_OUTPUTS),
        "inputs": [name for name in external if not name.startswith("remote_")],
        "leds": (*flags, *_OWN_OUTPUTS),
    }
    tables = {}
    for table, names in valid.items():
        given = fields.get(table, {})
        check_keys(given, names, f"{where} [{table}]", "signal")
        tables[table] = {key: _pin(text, f"{where}: {key}") for key, text in given.items()}
    board = BoardDescription(
        name=path.stem,
        family=_family(platform, where),
        platform=platform,
        held_high=tuple(_pin(text, f"{where}: held_high") for text in fields.get("held_high", ())),
        clock_hz=fields.get("clock_hz"),
        oscillator_on_pll_pad=fields.get("oscillator_on_pll_pad", False),
        program=fields.get("program", ""),
        **tables,
    )
    if "like" in own:
        board = _without_taken_pins(board, own)
    _check_wiring(board, where)
    return board


def _without_taken_pins(board: BoardDescription, own: Mapping[str, Any]) -> BoardDescription:
    """An inherited pin that the relay can do without gives way to the file's `own`.

    On an FPGA that the file describes itself, such a pin may lead anywhere, so none is kept.
    """
    taken = {
        board.package_pin(getattr(board, table)[name])
        for table in _TABLES
        for name in own.get(table, {})
    }
    if "held_high" in own:
        taken |= set(map(board.package_pin, board.held_high))

    def is_free(pin: Pin) -> bool:
        return "fpga" not in own and board.package_pin(pin) not in taken

    outputs = {
        name: pin
        for name, pin in board.outputs.items()
        if name not in _SPARE_OUTPUTS or name in own.get("outputs", {}) or is_free(pin)
    }
    held_high = tuple(pin for pin in board.held_high if "held_high" in own or is_free(pin))
    return replace(board, outputs=outputs, held_high=held_high)


def _find(text: str) -> Path:
    if text.lower() in board_names():
        return _FOLDER / f"{text.lower()}.toml"
    if not (Path(text).suffix or Path(text).is_file()):
        check_keys([text], board_names(), "build", "board")
    return Path(text)


def _read(path: Path) -> dict[str, Any]:
    fields = read_toml(path)
    check_version(fields.get("version", VERSION), VERSION, path)
    _check_kinds(fields, _KINDS, str(path))
    return fields


def _check_kinds(table: Mapping[str, Any], kinds: Mapping[str, type], where: str) -> None:
    check_keys(table, kinds, where)
    for key, value in table.items():
        if type(value) is not kinds[key]:
            raise InputError(f"{where}: {key} = {value!r} must be {_KIND_NAMES[kinds[key]]}")


def _inherit(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of the board named by `like`, with these laid over them key by key."""
    base = _read(_FOLDER / f"{fields['like']}.toml")
    base = _inherit(base) if "like" in base else base
    if "fpga" in fields:
        base.pop("platform", None)
    return base | {
        key: base.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in fields.items()
    }


def _pin(text: object, where: str) -> Pin:
    found = re.fullmatch(r"(!?)(\w+(?::[\w+-]+)?)", text, re.A) if isinstance(text, str) else None
    if not found:
        raise InputError(f'{where} = {text!r} must be a pin such as "B2", "!B2" or "pmod_0:1"')
    return Pin(found[2], bool(found[1]))


def _listed(name: str, where: str) -> Callable[[], Platform]:
    """A platform of amaranth-boards, named as "module.Class"."""
    try:
        import_module("amaranth_boards")
    except ImportError as error:
        raise MissingToolError(f"amaranth-boards is not installed; {FPGA_EXTRA}") from error
    found = re.fullmatch(r"(?:amaranth_boards\.)?([a-z]\w*)\.(\w+)", name, re.A)
    try:
        module = import_module(f"amaranth_boards.{found[1]}") if found else None
    except ImportError:
        module = None
    if not (found and module):
        raise InputError(
            f"{where}: amaranth-boards has no platform {name!r}; write it like "
            '"ulx3s.ULX3S_45F_Platform", or describe the FPGA in an [fpga] table'
        )
    check_keys([found[2]], getattr(module, "__all__", ()), where, "platform")
    return getattr(module, found[2])


def _bare(fields: Mapping[str, Any], where: str) -> Any:
    """A platform with nothing but an FPGA and its oscillator."""
    fpga, where = {"speed": 6} | fields["fpga"], f"{where} [fpga]"
    _check_kinds(fpga, _FPGA_KINDS, where)
    if missing := [key for key in _FPGA_KINDS if key not in fpga]:
        raise InputError(f"{where}: {missing[0]} is missing")
    ecp5 = [f"LFE5{kind}-{size}F" for kind in ("U", "UM", "UM5G") for size in (25, 45, 85)]
    check_keys([fpga["device"]], ["iCE40UP5K", "LFE5U-12F", *ecp5], where, "device")
    ice40 = fpga["device"] == "iCE40UP5K"
    check_keys([fpga["package"]], ("SG48", "UWG30") if ice40 else _ECP5_PACKAGES, where, "package")
    check_keys([str(fpga["speed"])], "678", where, "speed")
    if not 1e6 <= fpga["oscillator_hz"] <= 400e6:
        raise InputError(f"{where}: oscillator_hz must be from 1000000 to 400000000")
    oscillator = Resource(
        "oscillator",
        0,
        Pins(_pin(fpga["oscillator"], f"{where}: oscillator").name, dir="i"),
        Clock(fpga["oscillator_hz"]),
        Attrs(IO_STANDARD="SB_LVCMOS") if ice40 else Attrs(IO_TYPE="LVCMOS33"),
    )
    members = {key: str(fpga[key]) for key in ("device", "package", "speed")}
    members |= {"default_clk": "oscillator", "resources": [oscillator], "connectors": []}
    return type("BarePlatform", (LatticeICE40Platform if ice40 else LatticeECP5Platform,), members)


def _family(platform: Any, where: str) -> str:
    device = str(getattr(platform, "device", ""))
    if not (device.startswith("LFE5") or device == "iCE40UP5K"):
        raise InputError(f"{where}: the relay builds for ECP5 and iCE40UP5K, not for {device}")
    if platform.default_clk not in [resource.name for resource in platform.resources]:
        raise InputError(f"{where}: this platform has no oscillator pin; use an [fpga] table")
    return "ecp5" if device.startswith("LFE5") else "ice40"


def _check_wiring(board: BoardDescription, where: str) -> None:
    if not ({"trip_p", "trip_n"} <= board.outputs.keys() or "trip" in board.outputs):
        raise InputError(f"{where}: [outputs] needs trip_p and trip_n, or trip for both")
    for name, pin in board.outputs.items():
        if pin.active_low and name not in ("alarm", "adc_fault", "no_samples", "ready"):
            raise InputError(
                f'{where}: {name} must be low at rest, as the FPGA starts; drop the "!"'
            )
    uses = [("held_high", pin) for pin in board.held_high]
    for table in (board.pins, board.outputs, board.inputs, board.leds):
        uses += table.items()
    used: dict[str, str] = {}
    for name, pin in uses:
        if (target := board.package_pin(pin)) in used:
            raise InputError(f"{where}: {used[target]} and {name} are both on pin {pin.name}")
        used[target] = name
