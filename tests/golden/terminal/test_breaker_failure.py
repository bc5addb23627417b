from dcrelay.golden.terminal.breaker_failure import BLOCK
from terminal_cases import edges, run_block


def bus_trip(**spans):
    return edges(run_block(BLOCK, {"delay_ms": 5.0}, trip_p=[(10, 300)], **spans)["bus_trip_p"])


def test_current_that_outlasts_the_delay_trips_the_bus_until_the_trip_is_reset():
    assert bus_trip(flowing_p=[(0, 200)]) == [114, 300]


def test_a_healthy_breaker_a_spike_or_a_lost_channel_does_not():
    assert not bus_trip(flowing_p=[(0, 109), (150, 153)], flowing_n=[(0, None)])
    assert not bus_trip(flowing_p=[(0, None)], supervision_current_lost=[(0, None)])
