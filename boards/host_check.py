"""What a board's readings say of its wiring, channel order, polarity and scale."""

from dataclasses import dataclass

import numpy as np

from ..golden.catalogue import TAPS
from ..golden.frontend.calibration import CHANNELS
from ..golden.registers import tap_registers
from .host import Board, Status

NAMES = tuple(channel.upper() for channel, *_ in CHANNELS)
UNITS = tuple(unit for *_, unit in CHANNELS)
FULL_SCALE_V = 10.0

_READS = 32
# Twice what the converters' data sheets allow for offset, and far below an open input's 2 V.
_ZERO_PU = 0.005
# Another channel that moves by this part of the test's size is joined to it.
_MOVED = 0.1
_NEUTRAL_CURRENT_PU = 0.05


@dataclass(frozen=True)
class Finding:
    """`kind` is "wiring", "order", "polarity", "scale" or "offset". `text` names the remedy."""

    kind: str
    channel: str | None
    text: str


class Meter:
    """Mean readings of UP, UN, IP and IN. It changes nothing on the board."""

    def __init__(self, board: Board) -> None:
        self._board, settings = board, board.read_settings()
        self._registers = [tap_registers(board.config)[name] for _, name, *_ in CHANNELS]
        self._steps = np.array([TAPS[r.name].step(settings, board.config) for r in self._registers])
        self.full_scales = np.array([settings.base(unit) for unit in UNITS])
        self.gains = np.array([settings[f"calibration.{name.lower()}_gain"] for name in NAMES])

    def read(self) -> np.ndarray:
        """In kV and kA, after the board's offsets and gains."""
        codes = [[self._board.read(each) for each in self._registers] for _ in range(_READS)]
        return np.mean(codes, axis=0) * self._steps


def judge_converter(status: Status) -> list[Finding]:
    """Which of the converter's wires to look at, if no samples come."""
    if not status.no_samples:
        return []
    if status.wrong_busy:
        cause = "BUSY does not follow CONVST; check both, RESET, STBY, the OS straps and AVCC"
    elif status.wrong_frstdata:
        cause = "it converts, but FRSTDATA is wrong; check that, CS, SCLK and PAR/SER SEL"
    else:
        cause = (
            "it has not been set up; wait 3 s from power-up, then check the supplies, RESET, CS, "
            "SCLK, SDI, the OS straps, and that DOUTA to DOUTD are in order"
        )
    return [Finding("wiring", None, f"no samples come from the ADC: {cause}")]


def judge_zero(readings: np.ndarray, full_scales: np.ndarray) -> list[Finding]:
    """With every input at zero."""
    return [
        Finding("offset", name, f"{name} reads {value:.4g} {unit} at zero; is its input open?")
        for name, unit, value, scale in zip(NAMES, UNITS, readings, full_scales, strict=True)
        if abs(value) > _ZERO_PU * scale
    ]


def judge_step(driven: int, moves: np.ndarray, tolerance: float) -> list[Finding]:
    """`moves` is each channel's change, as a part of what the `driven` one should show."""
    name, seen = NAMES[driven], int(np.abs(moves).argmax())
    moved = [each for each, move in zip(NAMES, moves, strict=True) if abs(move) > _MOVED]
    if not moved:
        remedy = "check its input, its DOUT wire and REF SELECT"
        return [Finding("wiring", name, f"{name} moves no channel; {remedy}")]
    if len(moved) > 1:
        remedy = "look for joined inputs or DOUT wires"
        return [Finding("wiring", name, f"{name} moves {' and '.join(moved)}; {remedy}")]
    findings = []
    if seen != driven:
        remedy = "its input or its DOUT wire is in the wrong place"
        findings.append(Finding("order", name, f"{name} arrives as {NAMES[seen]}; {remedy}"))
    return findings + _judge_size(name, float(moves[seen]), tolerance)


def judge_live_line(
    readings: np.ndarray, pole_kv: float, rated_ka: float, tolerance: float
) -> list[Finding]:
    """A healthy bipole has its voltage on both poles, and their currents cancel."""
    findings = []
    ratios = readings[:2] / (pole_kv, -pole_kv)
    if (ratios < -_MOVED).all():
        text = "UP is negative and UN positive; they are exchanged, or both are reversed"
        findings.append(Finding("order", None, text))
        ratios = -ratios
    for name, ratio in zip(NAMES, ratios, strict=False):
        if abs(ratio) < _MOVED:
            text = f"{name} shows no voltage; is the pole dead, or a wire open or misplaced?"
            findings.append(Finding("wiring", name, text))
        else:
            findings += _judge_size(name, float(ratio), tolerance)
    ip_ka, in_ka = readings[2:]
    allowed_ka = _NEUTRAL_CURRENT_PU * rated_ka + tolerance * max(abs(ip_ka), abs(in_ka))
    if abs(ip_ka + in_ka) > allowed_ka:
        kind = "polarity" if abs(ip_ka - in_ka) <= allowed_ka else "scale"
        cause = "one is reversed" if kind == "polarity" else "one is misplaced or out of scale"
        text = f"IP and IN read {ip_ka:.3g} and {in_ka:.3g} kA, which do not cancel; {cause}"
        findings.append(Finding(kind, None, text))
    return findings


def _judge_size(name: str, ratio: float, tolerance: float) -> list[Finding]:
    findings, gain = [], f"calibration.{name.lower()}_gain"
    if ratio < 0:
        text = f"{name} is reversed; exchange its two wires, or negate {gain}"
        findings.append(Finding("polarity", name, text))
    if abs(abs(ratio) - 1) > tolerance:
        doubled = abs(abs(ratio) / 2 - 1) <= tolerance
        remedy = "is RANGE low?" if doubled else f"check the reference and full scale, or {gain}"
        text = f"{name} reads {abs(ratio):.3f} times what it should; {remedy}"
        findings.append(Finding("scale", name, text))
    return findings
