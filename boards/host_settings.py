"""From a board's registers back to settings in engineering units."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from ..common.errors import CheckError, InputError
from ..golden.config import Config
from ..golden.registers import setting_registers
from ..golden.settings import Setting, Settings, Value

__all__ = ["settings_from_registers"]

# A setting's scale may depend on others, which may come later.
_PASSES = 4


def settings_from_registers(config: Config, words: Mapping[int, int]) -> Settings:
    """Settings that give exactly these registers, each in as few digits as will do.

    Settings are converted one way only, so this searches that conversion.
    """
    codes = {
        key: register.decode(words[register.address])
        for key, register in setting_registers(config).items()
    }
    settings, declared = Settings(plugins=config.plugins), config.catalogue.settings
    for _ in range(_PASSES):
        wrong = [key for key in codes if _code(key, settings[key], settings, config) != codes[key]]
        if not wrong:
            return settings
        for key in codes:
            # Some conversions read their own value from the settings too. Putting each trial
            # value there is slow, so it is done only where the plain search has failed.
            for convert in (_converter(key, settings, config), _holding(key, settings, config)):
                candidates = _candidates(declared[key], codes[key], convert)
                fits = (x for x in candidates if _rounded(convert(x)) == codes[key])
                if (value := next(fits, None)) is not None:
                    held = _with(settings, key, value)
                    if _code(key, held[key], held, config) == codes[key]:
                        settings = held
                        break
    key = next(k for k in codes if _code(k, settings[k], settings, config) != codes[k])
    raise CheckError(
        f"the board's register for {key} holds {codes[key]}, which no valid setting gives; "
        "write the settings again with dcrelay device settings"
    )


def _with(settings: Settings, key: str, value: Value) -> Settings:
    try:
        return settings.updated({key: value})
    except InputError:
        return settings


def _converter(key: str, settings: Settings, config: Config) -> Callable[[Value], float]:
    """The conversion before rounding. NaN where the value is refused."""

    def convert(value: Value) -> float:
        try:
            return config.catalogue.settings[key].convert(value, settings, config)
        except (ValueError, ArithmeticError):
            return math.nan

    return convert


def _holding(key: str, settings: Settings, config: Config) -> Callable[[Value], float]:
    """The same, with settings that hold the value."""
    return lambda value: _converter(key, _with(settings, key, value), config)(value)


def _code(key: str, value: Value, settings: Settings, config: Config) -> int | None:
    return _rounded(_converter(key, settings, config)(value))


def _rounded(exact: float) -> int | None:
    return round(exact) if math.isfinite(exact) else None


def _candidates(setting: Setting, code: int, convert: Callable[[Value], float]) -> Iterator[Value]:
    yield setting.default
    if setting.choices or isinstance(setting.default, bool):
        yield from setting.choices or (not setting.default,)
        return
    yield code if isinstance(setting.default, int) else 0.0
    for estimate in _roots(lambda value: convert(value) - code):
        yield from (float(f"{estimate:.{digits}g}") for digits in range(1, 18))


def _roots(error: Callable[[float], float]) -> Iterator[float]:
    """Where `error` crosses zero or stops being defined, by bisection between powers of ten."""
    magnitudes = [10.0**power for power in range(-9, 10)]
    for sign in (1, -1):
        ladder = [sign * each for each in magnitudes]
        for near, far in pairwise(ladder):
            if math.isnan(error(near)):
                near, far = far, near
            side = error(near)
            if math.isnan(side) or side * error(far) > 0:
                continue
            for _ in range(60):
                middle = (near + far) / 2
                near, far = (middle, far) if side * error(middle) > 0 else (near, middle)
            yield from (far, near)
