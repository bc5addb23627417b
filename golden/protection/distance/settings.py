"""The distance element's settings, and the scales of its R and L."""

from ....common.errors import InputError
from ...dsp.fixed import Word
from ...framework.config import BaseConfig
from ...framework.settings import BaseSettings, Setting, choice, level, optional
from .frames import FrameTiming
from .loops import CURRENT_SHIFT, SLOPE_SHIFT

FORMS = ("published", "incremental", "remote-end")


def check_formats(config: BaseConfig) -> None:
    """Refuse formats that cannot hold the constant one half, which the equations need."""
    for point in ("distance.frame", "distance.coefficient"):
        chosen = config.format(point)
        if min(chosen.integer_bits, chosen.fraction_bits) < 1 or chosen.width < 4:
            raise InputError(f"the {point} format is {chosen}; it needs Q1.1 or more, in 4 bits")


def resistance_unit_ohm(settings: BaseSettings, config: BaseConfig) -> float:
    """The resistance that an estimate of 1 stands for."""
    return settings.base("ohm") / 2**CURRENT_SHIFT


def inductance_unit_mh(settings: BaseSettings, config: BaseConfig) -> float:
    """The inductance that an estimate of 1 stands for."""
    return settings.base("ohm") * 2**SLOPE_SHIFT * 2e3 * FrameTiming.of(config).frame_s


def _fits(register: str, default_ms: float, doc: str, longest_ms: float, least: int) -> Setting:
    key = f"{register}_ms"

    def word(config: BaseConfig) -> Word:
        return Word.holding(FrameTiming.of(config).fits(longest_ms * 1e-3))

    def convert(value: float, settings: BaseSettings, config: BaseConfig) -> float:
        if not 0 <= value <= longest_ms:
            raise InputError(
                f"setting distance.{key} = {value} must lie between 0 and {longest_ms}"
            )
        return max(least, FrameTiming.of(config).fits(value * 1e-3))

    return Setting(key, register, default_ms, doc, word, convert)


def _coefficient_step(config: BaseConfig) -> float:
    return config.format("distance.coefficient").step


SETTINGS = (
    choice(
        "form",
        FORMS,
        "remote-end",
        "published: the paper's rule alone, which trips on noisy load; incremental: the same with "
        "a start element and without the load current, for lumped lines; "
        "remote-end: the fit made on the incoming wave",
    ),
    _fits("window", 1.0, "Length of the least-squares window", 1.25, least=2),
    _fits("delay", 1.0, "Time that a loop must stay inside the trip region", 2.0, least=0),
    level(
        "r_margin_ohm",
        "r_margin",
        0.0,
        "The trip region reaches this far below R = 0",
        point="distance.estimate",
        scale=resistance_unit_ohm,
    ),
    level(
        "r_max_ohm",
        "r_max",
        0.0,
        "Largest R of the trip region",
        point="distance.estimate",
        scale=resistance_unit_ohm,
    ),
    level(
        "l_margin_mh",
        "l_margin",
        0.0,
        "The trip region reaches this far below L = 0",
        point="distance.estimate",
        scale=inductance_unit_mh,
    ),
    level(
        "l_max_mh",
        "l_max",
        0.0,
        "Largest L of the trip region",
        point="distance.estimate",
        scale=inductance_unit_mh,
    ),
    level(
        "k_r",
        "k_r",
        0.0,
        "Mutual over 1-mode resistance (not used by remote-end)",
        point="distance.coefficient",
        signed=True,
    ),
    level(
        "k_l",
        "k_l",
        0.0,
        "Mutual over 1-mode inductance (not used by remote-end)",
        point="distance.coefficient",
        signed=True,
    ),
    level(
        "start_kv",
        "start",
        0.0,
        "Measuring begins when the incoming 1-mode wave falls this far, and goes on at twice that",
        point="distance.loop",
        scale="kV",
    ),
    _fits("settle", 0.06, "A loop must enter the region this soon after the start", 2.0, least=0),
    _fits("rearm", 5.0, "Quiet time needed before it measures again", 16.0, least=1),
    Setting(
        "pole_voltage_kv",
        "source",
        0.0,
        "The voltage that drives a fault (remote-end only)",
        lambda config: Word(config.format("distance.coefficient").fraction_bits + 2),
        lambda value, settings, config: 2 * value / settings.base("kV") / _coefficient_step(config),
    ),
    Setting(
        "z1_ohm",
        "admittance",
        250.0,
        "1-mode surge impedance (remote-end only)",
        # One bit to spare, as the pole loops double it.
        lambda config: Word(max(1, config.format("distance.coefficient").width - 2)),
        lambda value, settings, config: settings.base("ohm") / value / _coefficient_step(config),
    ),
    optional(
        _fits(
            "recovery",
            0.28,
            "Measuring ends once the wave has been on its way back for this long, as lightning's "
            "is; 0 for never (remote-end only)",
            0.3,
            least=0,
        )
    ),
)
