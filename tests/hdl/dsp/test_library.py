from dataclasses import dataclass

import pytest
from dcrelay.cosim.compare import MismatchError
from dcrelay.cosim.streams import StreamCase, check_streams
from dcrelay.hdl.dsp.library import CentralDifference, Dp, Rocov, Wavelet

DESIGNS = [
    CentralDifference(),
    CentralDifference(width=5, span=3, rounding="half-up", overflow="wrap"),
    CentralDifference(width=32, span=8, dx_format="Q-2.20 to-zero symmetric"),
    Rocov(),
    Rocov(width=9, span=5, negative_pole=True, folded=True, rate_format="Q1.6 half-up"),
    Rocov(width=24, span=37, threshold=0),
    Dp(),
    Dp(folded=True),
    Dp(width=4, span=2, folded=True, threshold=0.1),
    Dp(width=32, span=6),
    Dp(width=12, du_format="Q1.11", di_format="Q-1.9 half-up", dp_format="Q-3.14 half-even"),
    Wavelet(),
    Wavelet(folded=True),
    Wavelet(width=6, levels=1, folded=True, rounding="floor"),
    Wavelet(width=24, levels=3, guard_bits=3, rounding="to-zero", detail_format="Q1.20 wrap"),
]


def test_every_pipeline_equals_golden_with_gaps_and_stalls():
    for outputs in check_streams(StreamCase(design) for design in DESIGNS):
        assert all(len(set(column)) > 1 for column in outputs.values())


@dataclass(frozen=True, kw_only=True)
class WrongModel(CentralDifference):
    def golden(self):
        return CentralDifference(rounding="half-up").golden()


@dataclass(frozen=True, kw_only=True)
class WrongLatency(CentralDifference):
    def component(self):
        block = super().component()
        block.latency += 1
        return block


@pytest.mark.parametrize(("design", "signal"), [(WrongModel(), "dx"), (WrongLatency(), "o.valid")])
def test_the_bench_finds_a_wrong_bit_and_a_wrong_latency(design, signal):
    with pytest.raises(MismatchError) as caught:
        check_streams([StreamCase(design)])
    assert caught.value.signal == signal
