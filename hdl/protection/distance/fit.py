"""The library's pipelined fit, working on one sample's equations while the next are formed."""

from amaranth.hdl import Cat, Module, Mux, Signal

from ....golden.dsp.least_squares import COLUMNS, FitFormats
from ...dsp import waivers
from ...dsp.least_squares import WordByWordFit
from ...dsp.multiplier import in_turn
from ...dsp.pipeline import Pipeline
from ...dsp.pipelined_fit import PipelinedFit
from ...dsp.strobes import strobes

# At the shipped formats this takes six multipliers, and two stages for each division.
_CLOCKS_PER_ROW = 9


class OverlappedFit(WordByWordFit):
    """A `WordByWordFit` that takes the next rows while it works.

    The row of channel k may be stored again `read_at[k]` clocks after `start`. Rows are zero after
    a reset.
    """

    def __init__(self, formats: FitFormats, longest: int, channels: int) -> None:
        self._fit = PipelinedFit(formats, longest, _CLOCKS_PER_ROW, channels)
        self.read_at = [_CLOCKS_PER_ROW * channel for channel in range(channels)]
        last_row = Pipeline(wait=self.read_at[-1], choose=1, fit=self._fit.latency, give_a=1)
        self.latency = last_row.latency
        super().__init__(formats, longest, channels)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fit = fit = self._fit
        clocks = strobes(m, self.start, self.read_at[-1])
        turns = [clocks[clock] for clock in self.read_at]
        for column, name in enumerate(COLUMNS):
            words = [Signal.like(self.value, name=f"{name}_{k}") for k in range(len(turns))]
            for channel, word in enumerate(words):
                with m.If(self.store & (self.column == column) & (self.channel == channel)):
                    m.d.sync += word.eq(self.value)
            m.d.comb += fit.row[name].eq(in_turn(m, turns, words))
        m.d.sync += [fit.valid.eq(Cat(turns).any()), self.unknown.eq(fit.done)]

        m.d.comb += [
            fit.window.eq(self.window),
            self.valid.eq(fit.done | self.unknown),
            self.estimate.eq(Mux(self.unknown, fit.b, fit.a)),
            self.solved.eq(fit.solved),
            self.done.eq(self.unknown & (self.estimate_channel == len(turns) - 1)),
        ]
        waivers.bounded(self.estimate_channel, "restarts with the last estimate")
        with m.If(self.unknown):
            m.d.sync += self.estimate_channel.eq(Mux(self.done, 0, self.estimate_channel + 1))
        return m
