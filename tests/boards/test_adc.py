import adc_bench
import pytest
from dcrelay.boards.adc_timing import ADC_TIMINGS, adc_timing, plan_schedule
from dcrelay.common.errors import InputError
from dcrelay.cosim.runner import run_cocotb, to_verilog
from dcrelay.records.parts import ADC_PARTS


@pytest.fixture(scope="module")
def sources():
    rigs = {name: adc_bench.Rig(name) for name in adc_bench.RIGS}
    return [
        adc_bench.shell(),
        *(to_verilog(rig, name, ports=rig.ports) for name, rig in rigs.items()),
    ]


@pytest.mark.parametrize(
    "tests",
    [
        ["reads_every_code_at_a_constant_interval", "wires_that_are_too_long_corrupt_the_data"],
        ["drops_bad_frames_and_recovers"],
        ["only_the_right_part_is_accepted", "registers_are_read_back"],
        ["frstdata_may_fall_at_the_next_conversion", "another_channel_order_is_refused"],
        ["the_model_enforces_each_rule"],
    ],
    ids=lambda tests: tests[0],
)
def test_controller_and_model(sources, tests):
    run_cocotb(None, "adc_bench", tests=tests, sources=sources, top="bench", timeout_s=600)


@pytest.mark.parametrize(
    ("part", "clock_hz", "rate_hz", "cause"),
    [
        ("ad7606", 50e6, 250e3, "at most 200000"),
        ("ad7606", 50e6, 150e3, "whole multiple"),
        ("ad7606", 12e6, 200e3, "cannot read"),
        ("ad7606c-16", 24e6, 1e6, "cannot read"),
    ],
)
def test_a_rate_that_cannot_be_met_is_refused(part, clock_hz, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        plan_schedule(adc_timing(part), clock_hz, rate_hz)


def test_an_unknown_part_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'ad7606c-16'"):
        adc_timing("ad7606c16")


def test_the_measuring_chain_knows_every_part():
    rates = {name: part.max_rate_hz for name, part in ADC_PARTS.items()}
    assert rates == {name: part.max_rate_hz for name, part in ADC_TIMINGS.items()}
