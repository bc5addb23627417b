"""The waves that the element judges: their fall from the level before the disturbance."""

from amaranth.hdl import Module, Mux, Signal, signed

from ....golden.protection.backward_wave.window import Window
from ...dsp import waivers
from ...dsp.fixed import round_to, shape_of
from ...dsp.pipeline import Steps
from ...framework.stage import Stage
from .plan import WAVE
from .window import Place


def measure_waves(m: Module, stage: Stage, steps: Steps, place: Place) -> tuple[Signal, Signal]:
    """The fall of the 1-mode wave, and of the 0-mode wave or voltage, a clock after the sample."""
    window = Window(stage.config)
    block_bits, wave_bits = window.baseline_bits, stage.fraction_bits("wave")
    position = Signal(block_bits)
    waivers.wraps(position, "counts the samples of a baseline, a power of two")
    block_ends = steps["decide"] & position.all()
    with m.If(steps["decide"]):
        m.d.sync += position.eq(position + 1)

    baselines = []
    for value in (stage.i.b1, stage.i.b0):
        running = Signal(signed(len(value) + block_bits))
        waivers.running_sum(running, 1 << block_bits, "the samples of a baseline")
        recent, baseline = (Signal.like(value, reset_less=True) for _ in range(2))
        with m.If(steps["quantise"]):
            m.d.sync += running.eq(running + value)
        with m.If(block_ends):
            m.d.sync += [running.eq(0), recent.eq(running >> block_bits)]
            with m.If(~place.segment.any()):
                m.d.sync += baseline.eq(recent)
        baselines.append(baseline)

    supervised = stage.settings.supervised
    u0 = round_to(stage.i.u0, stage.fraction_bits("voltage"), stage.config.format("wave"))
    level, now = Mux(supervised, baselines[1], 0), Mux(supervised, stage.i.b0, u0)
    shape = shape_of(stage.config.format(WAVE))
    wave, zero_mode = Signal(shape, reset_less=True), Signal(shape, reset_less=True)
    m.d.sync += [
        wave.eq(stage.quantise(WAVE, baselines[0] - stage.i.b1, wave_bits)),
        zero_mode.eq(stage.quantise(WAVE, level - now, wave_bits)),
    ]
    return wave, zero_mode
