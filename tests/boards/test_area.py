import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from dcrelay.boards.area import Area, block_area, design_area
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.hdl.dsp.delay import Delay


class Adder(wiring.Component):
    def __init__(self):
        super().__init__({"a": In(12), "b": In(12), "sum": Out(12), "late": Out(12)})

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.sum.eq(self.a + self.b), self.late.eq(self.sum)]
        return m


@pytest.mark.parametrize(("family", "luts"), [("ecp5", 12), ("ice40", 24)])
def test_a_lone_flip_flop_takes_a_cell_only_on_ice40(family, luts):
    assert design_area(Adder(), family) == Area(lut=luts, ff=24)


def test_a_delay_line_needs_no_logic_for_each_bit():
    area = design_area(Delay(32, 255), "ice40")
    assert area.ram == 2 and area.lut < 40


def test_fewer_bits_cost_less():
    wide = Config(elements=("dp",), extras=())
    narrow = wide.with_formats({"dp.power": Format(-3, 11)})
    areas = [block_area("dp", config) for config in (narrow, wide)]
    assert areas[0].lut < areas[1].lut and areas[0].dsp == areas[1].dsp == 1
    with pytest.raises(InputError, match="unknown block 'pilot'"):
        block_area("pilot", wide)
