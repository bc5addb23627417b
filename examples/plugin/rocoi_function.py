"""Step 1: rate of change of current, as a function of the whole record."""
# ruff: noqa: ANN001, ANN201, ANN202

import numpy as np
from dcrelay import api

SPAN_S = 20e-6


@api.element("rocoi")
def rocoi(signals, line):
    time_s = signals["time_s"]
    limit_ka_per_ms = 0.8 * line.pole_voltage_kv / (line.reactor_mh + line.converter.inductance_mh)

    def rises(i_ka):
        before_ka = np.interp(time_s - SPAN_S, time_s, i_ka)
        return (i_ka - before_ka) / (SPAN_S * 1e3) > limit_ka_per_ms

    return (
        rises(signals["i_p"]) & signals["selector_p"],
        rises(-signals["i_n"]) & signals["selector_n"],
    )
