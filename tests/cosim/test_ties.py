"""The search for ties must end on them: here, on levels that drawn codes would never meet."""

import numpy as np
from dcrelay.cosim.bench import Case
from dcrelay.cosim.ties import either_side, on_the_edge
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.settings import Settings
from dcrelay.hdl.frontend.levels import Levels

CASE = Case(Levels, Config(), {"levels.live_kv": 160.0}, {"u_p": np.full(200, 1234)})


def live_level(case):
    return Context(Levels.block, case.config, Settings(case.settings)).registers["live"]


def test_inputs_are_moved_onto_a_level_and_one_code_past_it():
    moved = on_the_edge(CASE, 2, vary=["u_p"], watch=["live_p"]).signals()
    past = moved["u_p"] - live_level(CASE)
    assert (past == 0).sum() > 5 and (past == 1).sum() > 5
    assert not moved["u_n"].any() and (CASE.signals()["u_p"] == 1234).all()


def test_a_level_is_moved_onto_the_input_and_one_code_short_of_it():
    assert [live_level(each) for each in either_side(CASE, "levels.live_kv", 0)] == [1234, 1233]
    assert either_side(CASE, "levels.live_kv", 300) == []
