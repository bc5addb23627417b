"""cocotb tests of the ADC controller against the pin model, and of the model's own rules."""

import random
from dataclasses import replace

import cocotb
from amaranth import ClockDomain, Elaboratable, IOPort, Module, Signal
from amaranth.lib import io
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, ReadOnly, RisingEdge, Timer, with_timeout
from dcrelay.boards.adc import AdcController, adc_pins
from dcrelay.boards.adc_timing import ADC_TIMINGS, ROUND_TRIP_NS, plan_schedule
from dcrelay.cosim.adc_model import AdcFault, AdcModel

PARTS = {name: replace(part, power_up_s=20e-6) for name, part in ADC_TIMINGS.items()}
RIGS = {
    "fast": (PARTS["ad7606c-16"], 50e6, 1e6),
    "fast_up5k": (PARTS["ad7606c-16"], 21e6, 200e3),
    "slow": (PARTS["ad7606"], 50e6, 200e3),
    "slow_up5k": (PARTS["ad7606"], 21e6, 200e3),
    "half_rate": (PARTS["ad7606"], 18e6, 100e3),
}
STARTED = set()
CAUSES = ("wrong_busy", "wrong_frstdata")


class Rig(Elaboratable):
    def __init__(self, name):
        part, clock_hz, rate_hz = RIGS[name]
        pins = {pin: IOPort(width, name=pin) for pin, (_, width) in adc_pins(part).items()}
        ports = {pin: io.SingleEndedPort(port) for pin, port in pins.items()}
        self.adc = AdcController(part, ports, clock_hz=clock_hz, sample_rate_hz=rate_hz)
        self.domain, self.codes = ClockDomain("sync"), Signal(64, name="words")
        self.ports = [*pins.values(), self.codes, self.adc.valid, self.adc.fault]
        self.ports += [self.domain.clk, self.domain.rst, *(getattr(self.adc, n) for n in CAUSES)]

    def elaborate(self, platform):
        m = Module()
        m.domains.sync, m.submodules.adc = self.domain, self.adc
        m.d.comb += self.codes.eq(self.adc.codes)
        return m


def shell():
    """Every rig, each with a clock that runs on request, beside bare pins for the model alone."""
    lines = ["`timescale 1ns/1ps", "module bench;"]
    for name, (part, clock_hz, _) in RIGS.items():
        pins = adc_pins(part) | {"words": ("o", 64), "valid": ("o", 1), "fault": ("o", 1)}
        pins |= {"clk": ("i", 1), "rst": ("i", 1)} | dict.fromkeys(CAUSES, ("o", 1))
        for pin, (direction, width) in pins.items():
            lines.append(f"{'reg' if direction == 'i' else 'wire'} [{width - 1}:0] {name}_{pin};")
        lines += [
            f"reg {name}_run = 0; initial {name}_clk = 0;",
            f"always begin wait ({name}_run);",
            f"  #{0.5e9 / clock_hz:.3f} {name}_clk = !{name}_clk; end",
            f"{name} {name}_rig({', '.join(f'.{pin}({name}_{pin})' for pin in pins)});",
        ]
    for name, part in zip(("old", "new"), PARTS.values(), strict=True):
        lines += [
            f"reg [{size - 1}:0] {name}_{pin} = 0;" for pin, (_, size) in adc_pins(part).items()
        ]
    return "\n".join([*lines, "endmodule"])


class Bench:
    def __init__(self, dut, rig):
        self.dut, self.rig = dut, rig
        self.part, self.clock_hz, self.rate_hz = RIGS[rig]
        draw = random.Random(1)
        self.samples = [(-32768, 32767, -1, 0), (0x5555, -0x5556, 1, -32768)] * 2
        self.samples += [tuple(draw.randint(-32768, 32767) for _ in range(4)) for _ in range(200)]

    def pin(self, name):
        return getattr(self.dut, f"{self.rig}_{name}")

    async def start(self, **options):
        await Timer(1, "ns")
        for rig in RIGS:
            getattr(self.dut, f"{rig}_run").value = int(rig == self.rig)
        self.pin("rst").value = 1
        await Timer(1, "us")
        # A rig that has run before knows that its converter has had time to power up.
        part = replace(self.part, power_up_s=0) if self.rig in STARTED else self.part
        STARTED.add(self.rig)
        self.model = AdcModel(part, self.dut, self.samples, prefix=f"{self.rig}_", **options)
        self.pin("rst").value = 0
        return self

    async def sample(self, within_us=2500):
        await with_timeout(RisingEdge(self.pin("valid")), within_us, "us")
        await ReadOnly()
        words = int(self.pin("words").value)
        return tuple(((words >> 16 * k & 0xFFFF) ^ 0x8000) - 0x8000 for k in range(4))

    async def stays_silent(self, periods):
        timer = Timer(round(periods * 1e9 / self.rate_hz), "ns")
        assert await First(timer, RisingEdge(self.pin("valid"))) is timer
        assert self.pin("fault").value == 1


@cocotb.test()
@cocotb.parametrize(rig=list(RIGS), corner=["fast", "slow", "random"])
async def reads_every_code_at_a_constant_interval(dut, rig, corner):
    part = RIGS[rig][0]
    conversion_ns, wire_delay_ns = {
        "fast": (part.conversion_min_ns, 0),
        "slow": (part.conversion_max_ns + part.busy_rise_ns, ROUND_TRIP_NS),
        "random": (None, 8),
    }[corner]
    bench = await Bench(dut, rig).start(conversion_ns=conversion_ns, wire_delay_ns=wire_delay_ns)
    assert bench.pin("fault").value == 1
    delays_ns = set()
    for index, expected in enumerate(bench.samples[:16]):
        assert await bench.sample() == expected
        assert bench.pin("fault").value == 0
        delays_ns.add(round(get_sim_time("ns") - bench.model.last_bit_ns[index], 1))
    clocks = 3 * plan_schedule(*RIGS[rig]).sclk_half + 1
    (delay_ns,) = delays_ns
    assert round((delay_ns + part.hold_ns) * 1e-9 * bench.clock_hz) == clocks
    times_ns = bench.model.convst_ns
    assert abs((times_ns[15] - times_ns[0]) * bench.rate_hz / 15e9 - 1) < 1e-4
    if part.software_mode:
        bandwidth = 0xFF if bench.rate_hz == 1e6 else 0x00
        assert (bench.model.registers[0x02], bench.model.registers[0x07]) == (0x18, bandwidth)


@cocotb.test()
async def frstdata_may_fall_at_the_next_conversion(dut):
    bench = await Bench(dut, "fast").start(frstdata_lasts=False)
    for expected in bench.samples[:16]:
        assert await bench.sample() == expected
    bench.model.fault = AdcFault.FRSTDATA_LOW
    await bench.stays_silent(20)


@cocotb.test()
@cocotb.parametrize(order=[(0, 1, 4, 2), (1, 0, 2, 3), (0, 1, 3, 2)])
async def another_channel_order_is_refused(dut, order):
    bench = await Bench(dut, "fast").start(order=order)
    await bench.stays_silent(1200)
    assert bench.model.resets > 1 and not bench.model.convst_ns


@cocotb.test()
async def wires_that_are_too_long_corrupt_the_data(dut):
    bench = await Bench(dut, "fast").start(wire_delay_ns=ROUND_TRIP_NS + 5)
    await bench.stays_silent(1500)


FRAME_FAULTS = [fault for fault in AdcFault if fault is not AdcFault.WRITES_IGNORED]


@cocotb.test()
@cocotb.parametrize(rig=["fast", "slow_up5k"], fault=FRAME_FAULTS)
async def drops_bad_frames_and_recovers(dut, rig, fault):
    bench = await Bench(dut, rig).start()
    await bench.sample()
    bench.model.fault = fault
    if fault is AdcFault.NO_BUSY:  # The next conversion has already begun.
        assert await bench.sample() == bench.samples[1]
    await bench.stays_silent(1.2)
    bench.model.fault = None
    assert await bench.sample(within_us=3e6 / bench.rate_hz) in bench.samples[2:5]
    assert bench.model.resets == 1

    bench.model.fault = fault
    await Timer(round(1.5e9 / bench.rate_hz), "ns")
    await bench.stays_silent(20)
    assert bench.model.resets == 2
    of_busy = "BUSY" in fault.name
    assert [bench.pin(name).value for name in CAUSES] == [of_busy, not of_busy]
    bench.model.fault = None
    assert await bench.sample() in bench.samples[5:]
    assert bench.pin("fault").value == 0


@cocotb.test()
@cocotb.parametrize(identity=[0x14, 0x21, 0x31, 0xFF])
async def only_the_right_part_is_accepted(dut, identity):
    bench = await Bench(dut, "fast").start(identity=identity)
    if identity >> 4 in (2, 3):
        assert await bench.sample() == bench.samples[0]
    else:
        await bench.stays_silent(1500)
        assert bench.model.resets > 1 and not bench.model.convst_ns


@cocotb.test()
async def registers_are_read_back(dut):
    bench = await Bench(dut, "fast").start()
    bench.model.fault = AdcFault.WRITES_IGNORED
    await bench.stays_silent(1500)
    assert not bench.model.convst_ns


def frame(word=0, bits=16, low=50, high=50, lead=50, lag=50):
    steps = [f"cs=0 {lead}"]
    for bit in range(bits):
        steps.append(f"sclk=0 {low} sclk=1")
        steps.append(f"{high}" if bit < bits - 1 else f"{lag}")
        if word:
            steps.insert(-1, f"sdi={word >> max(14 - bit, 0) & 1}")
    return " ".join([*steps, "cs=1 50"])


READY = "30000 reset=1 3300 reset=0 275000 "
CONVERT = "convst=1 100 convst=0 "
# Pin changes and waits in ns, and the start of the one complaint that they must draw.
RULES = [
    ("old", READY + CONVERT + "4300 " + frame(bits=32), None),
    ("new", READY + CONVERT + "700 " + frame() + " reset=1 100 reset=0 60 " + CONVERT, None),
    ("old", "1000 reset=1 100 reset=0", "power-up time"),
    ("old", "30000 " + CONVERT, "CONVST before"),
    ("old", "30000 reset=1 40 reset=0", "RESET high time"),
    ("new", "30000 reset=1 100 reset=0", "RESET high time"),
    ("new", READY + "reset=1 3000 reset=0", "RESET high time"),
    ("new", "30000 reset=1 3300 reset=0 270000 " + CONVERT, "CONVST before"),
    ("new", "30000 reset=1 3300 reset=0 270000 " + frame(), "CS before"),
    ("old", READY + "convst=1 20 convst=0", "CONVST high time"),
    ("old", READY + "convst=1 5000 convst=0 20 convst=1", "CONVST low time"),
    ("old", READY + CONVERT + "4800 " + CONVERT, "CONVST period"),
    ("new", READY + CONVERT + "880 " + CONVERT, "CONVST period"),
    ("old", READY + CONVERT + "1000 " + CONVERT, ("CONVST period", "CONVST while BUSY")),
    ("old", READY + frame(low=38, high=38), "SCLK period"),
    ("old", READY + frame(low=30, high=70), "SCLK low time"),
    ("old", READY + frame(low=70, high=30), "SCLK high time"),
    ("new", READY + frame(lead=1), "time from CS to SCLK"),
    ("new", READY + frame(lag=1), "time from SCLK to CS"),
    ("old", READY + "cs=0 50 cs=1 15 cs=0 50 cs=1", "CS high time"),
    ("old", READY + frame(bits=15), "a word was cut short"),
    ("old", READY + CONVERT + "3000 " + frame(), "CS is low as BUSY falls"),
    ("new", READY + CONVERT + "cs=0 530 cs=1 100", "time from CS rising to BUSY"),
    ("new", READY + frame(0x6F00, high=8), "SDI set-up"),
    ("new", READY + frame(0x6F00) + " " + CONVERT, "CONVST in register mode"),
]


@cocotb.test()
@cocotb.parametrize(rule=range(len(RULES)))
async def the_model_enforces_each_rule(dut, rule):
    name, script, expected = RULES[rule]
    part = PARTS["ad7606" if name == "old" else "ad7606c-16"]
    await Timer(1, "ns")
    for rig in RIGS:
        getattr(dut, f"{rig}_run").value = 0
    for pin, (direction, _) in adc_pins(part).items():
        if direction == "o":
            getattr(dut, f"{name}_{pin}").value = int(pin in ("cs", "sclk"))
    await Timer(1, "ns")
    model = AdcModel(
        part, dut, [], prefix=f"{name}_", conversion_ns=part.conversion_max_ns, strict=False
    )
    for step in [*script.split(), "10"]:
        pin, _, level = step.partition("=")
        if level:
            getattr(dut, f"{name}_{pin}").value = int(level)
        else:
            await Timer(int(step), "ns")
    if expected is None:
        assert not model.violations
    else:
        assert model.violations and all(text.startswith(expected) for text in model.violations)
        last = expected if isinstance(expected, str) else expected[-1]
        assert model.violations[-1].startswith(last)
