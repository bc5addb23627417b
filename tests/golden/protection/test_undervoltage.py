from dcrelay.golden.protection.undervoltage import BLOCK
from terminal_cases import edges, run_block


def operates(**spans):
    return edges(run_block(BLOCK, {"delay_ms": 5.0}, **spans)["undervoltage_p"])


def test_operates_after_the_delay_even_if_the_current_has_died_away():
    assert operates(live_p=[(0, 10)], heavy_p=[(20, 30)]) == [120]


def test_a_line_that_is_switched_off_recovers_or_is_opened_does_not_trip():
    assert not operates(live_p=[(0, 10)])
    assert not operates(live_p=[(0, 10), (110, 111)], heavy_p=[(20, 30)])
    assert not operates(heavy_p=[(20, 30)], open_p=[(60, None)])
