"""Start logic, whose output is wired in series with the trips, and the heartbeat."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from ...golden.frontend.calibration import ADC_CHANNELS
from ...golden.terminal.permit import BLOCK, CODE_BITS, HOLD_EPOCHS, has_current_backups, pace
from ..dsp import waivers
from ..dsp.compare import beyond, is_negative
from ..dsp.pipeline import Pipeline
from ..framework.stage import Stage

_TURNS = len(ADC_CHANNELS)
_MODULAR = "the sums run round, and only their differences count"


class Permit(Stage):
    """The four channels take turns through three adders, with their state in RAM.

    The RAMs are never cleared: what a reset leaves there only adds a constant to a channel's sums.
    It counts its own clocks, since synthesis would merge a chain of strobes with an element's.

    Ports:
        i: In. The four `adc_*` codes. For the backups, `heavy_*`, `live_*`, `open_*` and
            `sensitive_i0`.
        o: Out. `permit` and `heartbeat`.
        settings: In. `voltage`, `current` and `leak`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(begin=1, pick=1, slide=1, add=1, subtract=1, compare=_TURNS, hold=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timing, starts = pace(self.config), self.pipeline.starts
        clock, count, primed = Signal(range(self.latency)), Signal(timing.epoch + 2), Signal()
        waivers.wraps(clock, "goes back to 0 after the last step")
        waivers.wraps(count, "only the place in an epoch, and the last four epochs, matter")
        holding = clock == starts["hold"]
        m.d.sync += self.o.valid.eq(holding)
        with m.If(self.i.valid | (clock != 0)):
            m.d.sync += clock.eq(Mux(holding, 0, clock + 1))

        # While priming, each sample stands for an epoch, so that all four references get filled.
        change = self._change(m, clock, count, Mux(primed, count[-2:], count[:2]))
        of_voltage = clock.matches(starts["compare"], starts["compare"] + 1)
        limit = Mux(of_voltage, self.settings.voltage, self.settings.current)
        size = change[:-1] ^ is_negative(change).replicate(len(change) - 1)
        moved, left = Signal(), Signal(range(HOLD_EPOCHS + 1))
        waivers.bounded(left, "counts down only while it is above 0")
        with m.If(self._during(clock, "compare") & primed & (size >= limit)):
            m.d.sync += moved.eq(1)

        lasting = self._lasting(m, holding)
        epoch_begins = count[: timing.epoch] == 0
        still_held = Mux(epoch_begins, left > 1, left != 0)
        with m.If(holding):
            m.d.sync += [
                count.eq(count + 1),
                primed.eq(primed | count[: timing.priming].all()),
                moved.eq(0),
                self.o.permit.eq(moved | still_held | lasting),
            ]
            with m.If(moved):
                m.d.sync += left.eq(HOLD_EPOCHS)
            with m.Elif(epoch_begins & (left != 0)):
                m.d.sync += left.eq(left - 1)
        m.d.comb += self.o.heartbeat.eq(count[timing.beat])
        return m

    def _during(self, clock: Value, step: str) -> Value:
        """High while any channel is in this step."""
        first = self.pipeline.starts[step]
        return clock.matches(*range(first, first + _TURNS))

    def _turn(self, clock: Value, step: str) -> Value:
        """The channel that is in this step."""
        first = self.pipeline.starts[step]
        return Array(Const((low - first) % _TURNS, 2) for low in range(_TURNS))[clock[:2]]

    def _change(self, m: Module, clock: Value, count: Value, epoch: Value) -> Signal:
        """Each channel's mean in turn, less its mean as the epoch before the last ended."""
        mean = pace(self.config).mean

        def keep(
            name: str, value: Signal, read: tuple[str, Value], write: tuple[str, Value]
        ) -> Value:
            """A RAM with rows for each channel. Each port has its step and its row."""
            depth = _TURNS << len(read[1])
            m.submodules[name] = ram = memory.Memory(shape=value.shape(), depth=depth, init=[])
            writer, reader = ram.write_port(), ram.read_port()
            for port, (step, row) in ((reader, read), (writer, write)):
                m.d.comb += port.addr.eq(Cat(self._turn(clock, step), row))
                m.d.comb += port.en.eq(self._during(clock, step))
            m.d.comb += writer.data.eq(value)
            return reader.data

        code = Signal(signed(CODE_BITS), reset_less=True)
        step = Signal(signed(CODE_BITS + 1), reset_less=True)
        total = Signal(CODE_BITS + 1 + mean, reset_less=True)
        change = Signal(signed(CODE_BITS + 1), reset_less=True)
        waivers.wraps(Cat(total, change), _MODULAR)
        oldest = keep("codes", code, ("pick", count[:mean]), ("slide", count[:mean]))
        so_far = keep("sums", total, ("slide", Cat()), ("subtract", Cat()))
        reference = keep("references", total, ("add", epoch ^ 0b10), ("subtract", epoch))
        tops = Array(
            Cat(Const(0, CODE_BITS), getattr(self.i, name))[-CODE_BITS:].as_signed()
            for name in ADC_CHANNELS
        )
        with m.If(clock != 0):
            m.d.sync += [
                code.eq(tops[self._turn(clock, "pick")]),
                step.eq(code - oldest),
                total.eq(so_far + step),
                change.eq((total - reference)[mean:]),
            ]
        return change

    def _lasting(self, m: Module, holding: Value) -> Value:
        """The states that the backups time."""
        i, states = self.i, []
        for pole in "pn" if has_current_backups(self.config) else "":
            fed = Signal(name=f"fed_{pole}")
            cleared = getattr(i, f"live_{pole}") | getattr(i, f"open_{pole}")
            states.append(getattr(i, f"heavy_{pole}") | fed & ~cleared)
            with m.If(holding):
                m.d.sync += fed.eq(states[-1])
        if "sensitive" in self.config.elements:
            states.append(i.live_p & i.live_n & beyond(i.sensitive_i0, self.settings.leak))
        return Cat(states).any()
