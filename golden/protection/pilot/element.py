"""Pilot protection of Pei et al.: both ends compare the polarity of their first wave front.

By default it watches the incoming wave, and the outgoing one vetoes. The published rule watches the
1-mode current, here as -2 Z1 i1: that is in kV, falls at a fault as the wave does, and keeps the
few ADC steps by which the current behind a reactor moves in a sample.
"""

import numpy as np

from ...dsp.fixed import Codes, Format, Word
from ...dsp.timers import Flags
from ...framework.block import Block, Context, Model, Signals, Tap
from ...frontend.wavelet import GoldenWavelet, IdealWavelet, Level, magnitude, span_samples
from ..elements import operate_taps
from ..messages import FIELDS
from .logic import Evidence, Regrouper, Sequence, State, Verdict, exchange
from .settings import MOST_LEVELS, SETTINGS, pace

# Three limits follow the incoming wave's modulus maximum, by powers of two.
OUTGOING_SHIFT = 1
"""An outgoing wave of twice the maximum came from behind the relay."""
HOLD_SHIFT = 2
"""A fault keeps the wave down by a quarter of the maximum, which is a third of its first step."""
FIRM_SHIFT = 1
"""With `firm` it must be half of the maximum, which even a stroke's longest tail soon is not."""
EARTH_SHIFT = 3
"""A 0-mode below an eighth of the maximum may be mismatch between the poles' transducers."""

LOST = ("supervision_voltage_lost", "supervision_current_lost", "wires_lost")
"""An end with a lost channel gives no verdict."""

_WAVES = ("b1", "f1", "b0")
_CURRENTS = ("adc_ip", "adc_in")


class _Pilot(Model):
    """The order of work, which both models follow. They differ in their arithmetic."""

    _wavelets: list[IdealWavelet] | list[GoldenWavelet]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._pace = pace(context.config)
        self._published = bool(context.registers["published"])
        self._hold_shift = FIRM_SHIFT if context.registers["firm"] else HOLD_SHIFT
        self._regrouper = Regrouper(self._pace.group)
        self._sequence = Sequence(context, self._compare)
        self._unfilled = span_samples(self._pace.levels)

    def step(self, signals: Signals) -> Signals:
        length = len(signals["b1"])
        sums = [self._regrouper.gather(name, signals[name]) for name in _WAVES]
        pinned = self._regrouper.gather("pinned", self._pinned(signals)) != 0
        result = {
            name: self._regrouper.spread(name, each, length)
            for name, each in self._measure(self._means(*sums), pinned).items()
        }
        healthy = ~np.any([signals[name] for name in LOST], axis=0)
        result["pilot_ready"] &= healthy
        result["pilot_verdict"] *= healthy
        remote = signals["remote_verdict"] * signals["remote_alive"]
        if self._published:  # the paper exchanges only the polarity, and each end names its poles
            remote = remote | int(Verdict.P | Verdict.N)
        result["pilot_p"], result["pilot_n"] = exchange(result["pilot_verdict"], remote)
        result["pilot_alarm"] = ~signals["remote_alive"]
        result["pilot_station"] = np.full(length, self.context.registers["station"])
        return result

    def _pinned(self, signals: Signals) -> Flags:
        """Current out of the line, at the end of its ADC's range.

        Only the voltage then moves, and a wave from behind would pass for one from the line.
        """
        adc = self.context.config.format("adc").word
        on_p, on_n = ((signals[n] >= adc.high) | (signals[n] <= adc.low) for n in _CURRENTS)
        return (on_p | on_n) & (signals["i1"] < 0)

    def _measure(self, waves: list[Codes], pinned: Flags) -> Signals:
        scale, levels = self.context.registers["scale"], self._pace.levels
        # The 0-mode front is slow, and the coarsest scale has the least noise.
        earth_scale = scale if self._published else levels
        scales = self._wavelets[0].step(waves[0], tuple(range(1, levels + 1)))
        outgoing = self._wavelets[1].step(waves[1], (scale,))[scale].detail
        earth = self._wavelets[2].step(waves[2], (earth_scale,))[earth_scale].detail
        incoming: Level = scales[scale]

        if self._published:
            active = self._starts(scales[1].detail)  # equations 17 and 18
        else:
            active = self._starts(incoming.detail) | self._starts(outgoing)
            # A 0-mode that comes first is another event's, and would name that event's pole.
            active |= self._names_a_pole(earth)
        ready = np.ones(len(active), bool)
        ready[: self._unfilled] = False
        self._unfilled = max(0, self._unfilled - len(active))
        traces = incoming._asdict() | {"outgoing": outgoing, "earth": earth, "pinned": pinned}
        states, verdicts = self._sequence.step(active & ready, traces)
        absent = np.zeros_like(earth)
        return {
            **{
                f"wavelet_{level}": scales[level].detail if level in scales else absent
                for level in range(1, MOST_LEVELS + 1)
            },
            "pilot_incoming": incoming.detail,
            "pilot_outgoing": outgoing,
            "pilot_earth": earth,
            "pilot_ready": ready,
            "pilot_started": states != State.WATCHING.value,
            "pilot_verdict": verdicts,
        }

    def _means(self, b1: Codes, f1: Codes, b0: Codes) -> list[Codes]:
        raise NotImplementedError

    def _starts(self, detail: Codes) -> Flags:
        raise NotImplementedError

    def _names_a_pole(self, earth: Codes) -> Flags:
        raise NotImplementedError

    def _compare(self, window: Signals) -> Evidence:
        raise NotImplementedError


class Ideal(_Pilot):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wavelets = [IdealWavelet(self._pace.levels) for _ in _WAVES]

    def _means(self, b1: Codes, f1: Codes, b0: Codes) -> list[np.ndarray]:
        watched = 2 * (b1 - f1) if self._published else b1
        return [each / self._pace.group for each in (watched, f1, b0)]

    def _starts(self, detail: Codes) -> Flags:
        return np.abs(detail) >= self.context.value("start_kv")

    def _names_a_pole(self, earth: Codes) -> Flags:
        return np.abs(earth) >= self.context.value("earth_kv")

    def _compare(self, window: Signals) -> Evidence:
        value = self.context.value
        incoming, outgoing, earth = (window[name][1:] for name in ("detail", "outgoing", "earth"))
        maximum_kv = np.maximum.accumulate(np.maximum(np.abs(incoming), value("front_kv")))
        fall_kv = window["before"][0] - window["now"][1:]
        mismatch_kv = 0 if self._published else maximum_kv / 2**EARTH_SHIFT
        return Evidence(
            front=np.abs(incoming) >= value("front_kv"),
            falling=incoming < 0,
            outgoing=np.abs(outgoing) >= maximum_kv * 2**OUTGOING_SHIFT,
            down=fall_kv >= maximum_kv / 2**self._hold_shift,
            earth=np.abs(earth) >= np.maximum(value("earth_kv"), mismatch_kv),  # equation 26
            earth_falling=earth < 0,
            both=np.abs(incoming) >= value("both_kv"),
        )


class Golden(_Pilot):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wavelets = [GoldenWavelet(self._pace.levels, context, "pilot") for _ in _WAVES]

    def _means(self, b1: Codes, f1: Codes, b0: Codes) -> list[Codes]:
        if not len(b1):
            return [b1, f1, b0]
        bits = self.context.fraction_bits("wave") + self._pace.group.bit_length() - 1
        watched = (b1 - f1) << 1 if self._published else b1
        return [self.context.quantise("pilot.approximation", x, bits) for x in (watched, f1, b0)]

    def _starts(self, detail: Codes) -> Flags:
        start = self.context.registers["start"]
        return (detail >= start) | (detail < -start)

    def _names_a_pole(self, earth: Codes) -> Flags:
        return magnitude(earth) >= self.context.registers["earth"]

    def _compare(self, window: Signals) -> Evidence:
        registers, bits = self.context.registers, self.context.fraction_bits
        incoming, outgoing, earth = (
            magnitude(window[name][1:]) for name in ("detail", "outgoing", "earth")
        )
        maximum = np.maximum.accumulate(np.maximum(incoming, registers["front"]))
        fall = window["before"][0] - window["now"][1:]
        finer = bits("pilot.detail") + self._hold_shift - bits("pilot.approximation")
        mismatch = 0 if self._published else maximum >> EARTH_SHIFT
        return Evidence(
            front=incoming >= registers["front"],
            falling=window["detail"][1:] < 0,
            outgoing=outgoing >> OUTGOING_SHIFT >= maximum,
            down=fall >= (maximum >> finer if finer >= 0 else maximum << -finer),
            earth=earth >= np.maximum(registers["earth"], mismatch),
            earth_falling=window["earth"][1:] < 0,
            both=incoming >= registers["both"],
        )


def _detail(name: str, doc: str, threshold: str | None = None) -> Tap:
    return Tap(name, doc, "pilot.detail", "kV", threshold=threshold)


_VERDICT = Word(FIELDS["verdict"])

BLOCK = Block(
    name="pilot",
    doc="Polarity of the first wavelet modulus maximum, compared with the far end's",
    reads=(*_WAVES, *_CURRENTS, "i1", *LOST),
    external=(
        Tap("remote_alive", "The link vouches for what the far end says"),
        Tap("remote_verdict", "The far end's pilot_verdict", word=_VERDICT),
    ),
    taps=(
        *(
            _detail(f"wavelet_{level}", f"Detail of the incoming 1-mode wave at scale 2^{level}")
            for level in range(1, MOST_LEVELS + 1)
        ),
        Tap(
            "pilot_incoming",
            "Detail of the incoming 1-mode wave in the set band",
            "pilot.detail",
            "kV",
            threshold=lambda settings, _: -settings["pilot.front_kv"],
        ),
        _detail("pilot_outgoing", "Detail of the outgoing 1-mode wave in the set band"),
        _detail("pilot_earth", "Detail of the incoming 0-mode wave", "pilot.earth_kv"),
        Tap("pilot_ready", "The transform has filled, and no channel is lost"),
        Tap("pilot_started", "A disturbance has begun, and the line has not been quiet since"),
        Tap(
            "pilot_verdict",
            "Sent to the far end. From bit 0: falling, rising, lasting, pole P, pole N",
            word=_VERDICT,
        ),
        Tap("pilot_station", "This end's number on the link", word=Word(FIELDS["station"])),
        Tap("pilot_alarm", "The link is dead"),
        *operate_taps("pilot"),
    ),
    points={"pilot.approximation": Format(3, 13), "pilot.detail": Format(2, 12)},
    settings=SETTINGS,
    ideal=Ideal,
    golden=Golden,
)
