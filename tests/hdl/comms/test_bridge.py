import pytest
from dcrelay.common.errors import InputError
from dcrelay.cosim.bench import run_cocotb
from dcrelay.hdl.comms.bridge import Bridge
from dcrelay.hdl.comms.uart import clocks_per_bit


@pytest.mark.parametrize("divisor", [8, 21])
def test_bridge(divisor):
    run_cocotb(Bridge(divisor), "bridge_bench", clock_hz=divisor * 1e6)


@pytest.mark.parametrize("baud", [0, -9600, 2_000_000, 10_000_000])
def test_a_bit_rate_that_the_clock_cannot_make_is_refused(baud):
    assert clocks_per_bit(21e6, 115_200) == 182
    with pytest.raises(InputError, match="--baud"):
        clocks_per_bit(21e6, baud)
