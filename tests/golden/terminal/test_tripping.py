import pytest
from dcrelay.golden.terminal.tripping import BLOCK
from terminal_cases import edges, run_block

ALWAYS = [(0, None)]


def reclose(attempts=2, **spans):
    """Dead for 20 samples, closing for 10, and reclaiming for 100."""
    values = {"attempts": attempts, "dead_ms": 1.0, "closing_ms": 0.5, "reclaim_ms": 5.0}
    given = {"ready": ALWAYS, "open_p": ALWAYS, "demand_p": [(10, 12)]} | spans
    return run_block(BLOCK, values, **given)


def test_a_trip_holds_until_reset():
    out = reclose(0, reset=[(300, 301)])
    assert edges(out["trip_p"]) == edges(out["lockout"]) == [10, 300]
    assert not out["trip_n"].any() and not out["close_p"].any()


def test_a_reset_does_not_clear_a_trip_that_is_still_called_for():
    assert edges(reclose(0, demand_p=[(10, 50)], reset=[(20, 21)])["trip_p"]) == [10]


def test_only_the_tripped_pole_recloses_after_the_dead_time():
    out = reclose()
    assert edges(out["trip_p"]) == [10, 31] and edges(out["close_p"]) == [31, 42]
    assert not out["close_n"].any() and not out["lockout"].any()


@pytest.mark.parametrize("attempts", [1, 2, 3])
def test_a_permanent_fault_locks_out_after_the_attempts(attempts):
    out = reclose(attempts, heavy_p=ALWAYS)
    assert len(edges(out["close_p"])) == 2 * attempts
    assert out["lockout"][-1] and out["trip_p"][-1]


@pytest.mark.parametrize(("again", "locked"), [(100, True), (200, False)])
def test_attempts_are_forgotten_after_the_reclaim_time(again, locked):
    assert reclose(1, demand_p=[(10, 12), (again, again + 2)])["lockout"][-1] == locked


@pytest.mark.parametrize("spans", [{"open_p": []}, {"ready": []}, {"demand_p": [(10, 60)]}])
def test_no_closing_on_an_unopened_breaker_an_unarmed_relay_or_a_standing_fault(spans):
    out = reclose(**spans)
    assert out["lockout"][-1] and not out["close_p"].any()


def test_a_relay_blocked_while_closing_does_not_trip():
    assert edges(reclose(heavy_p=[(35, None)], block=[(33, None)])["trip_p"]) == [10, 31]
