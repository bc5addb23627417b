import numpy as np
from dcrelay.cosim.bench import Primitive, check_primitive
from dcrelay.golden.dsp import timers as golden
from dcrelay.hdl.dsp import timers as hdl


def test_timers_equal_golden():
    runs = np.random.default_rng(2).integers(1, 40, 60)
    flags = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
    check_primitive(
        Primitive(
            getattr(hdl, kind)(width),
            {"i": flags, "samples": samples},
            {"o": getattr(golden, kind)(samples).step(flags)},
            latency=1,
        )
        for kind in ("PickUpTimer", "DropOffTimer")
        for width, samples in ((1, 0), (1, 1), (4, 15), (12, 21))
    )
