from dcrelay.cosim.streams import StreamCase, check_streams
from dcrelay.hdl.dsp.library import CentralDifference

DESIGNS = [
    CentralDifference(),
    CentralDifference(folded=True),
    CentralDifference(width=5, span=3, rounding="half-up", overflow="wrap"),
    CentralDifference(width=32, span=8, dx_format="Q-2.20 to-zero symmetric"),
]


def test_every_pipeline_equals_golden_with_gaps_and_stalls():
    for outputs in check_streams(StreamCase(design) for design in DESIGNS):
        assert all(len(set(column)) > 1 for column in outputs.values())
