"""Batches, the zero-delay clock and condensed Verilog must change nothing that a design shows."""

import shutil
from contextlib import closing

import numpy as np
import pytest
from amaranth.hdl import Const, Module, Signal
from dcrelay.common.errors import CheckError
from dcrelay.common.tools import rtlil_to_verilog
from dcrelay.cosim.condense import condensed
from dcrelay.cosim.cosimulation import Cosimulation, build_lanes
from dcrelay.cosim.pins import Pins

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


def awkward_design():
    """A clock counter, a swap, a register in halves, and cases that only shadow others."""
    m, valid, data, address = Module(), Signal(), Signal(8), Signal(3)
    names = ("clocks", "left", "right", "halves", "first", "shadowed", "otherwise", "direct")
    outputs = {name: Signal(8, name=name, init=n) for n, name in enumerate(names)}
    clocks, left, right, halves, first, shadowed, otherwise, direct = outputs.values()
    m.d.sync += clocks.eq(clocks + 1)
    with m.If(valid):
        m.d.sync += [left.eq(right + data), right.eq(left), halves[:4].eq(data)]
    with m.Else():
        m.d.sync += halves[4:].eq(halves)
    with m.Switch(address):
        with m.Case(1):
            m.d.comb += direct.eq(data)
        with m.Case(2), m.Switch(data[:2]):
            with m.Case(0):
                m.d.comb += direct.eq(left)
            with m.Case(3):
                m.d.sync += first.eq(data)
    with m.Switch(address):
        with m.Case(5):
            m.d.sync += first.eq(left)
        with m.Case("1--"):
            m.d.sync += shadowed.eq(data)
        with m.Default():
            m.d.sync += otherwise.eq(data)
    return Pins(m, {"data": data, "address": address}, outputs, valid, Const(1))


def outputs_of(pins, cuts, **options):
    rng = np.random.default_rng(0)
    inputs = {name: rng.integers(1 << len(port), size=400) for name, port in pins.inputs.items()}
    clocks, runs = rng.integers(1, 4, 400), []
    with closing(Cosimulation([pins], build_lanes([pins], **options))) as simulation:
        for rows in np.split(np.arange(400), cuts):
            requests = pins.requests({name: x[rows] for name, x in inputs.items()}, clocks[rows])
            runs.append(simulation.run(requests).outputs)
    outputs = {name: np.concatenate([run[name] for run in runs]) for name in pins.outputs}
    np.testing.assert_array_equal(np.diff(outputs["clocks"]) % 256, clocks[:-1])
    return outputs


@needs_icarus
def test_verilator_in_any_batches_equals_icarus_on_the_text_as_emitted(monkeypatch):
    quick = outputs_of(awkward_design(), [0, 1, 2, 66, 131, 194])
    monkeypatch.setenv("DCRELAY_SIMULATOR", "icarus")
    plain = outputs_of(awkward_design(), [])
    assert all(len(np.unique(values)) > 8 for values in plain.values())
    np.testing.assert_equal(quick, plain)


def test_amaranth_still_writes_the_form_that_is_condensed():
    verilog = rtlil_to_verilog(awkward_design().to_rtlil("lane0"))
    short = condensed(verilog)
    assert verilog.count("always @*") > short.count("always @*") == 1
    assert verilog.count("/* empty */") > short.count("/* empty */") > 0


def test_a_next_value_with_another_reader_is_left_alone():
    verilog = (
        "module top(clk, o);\n  reg \\$1 ;\n  always @(posedge clk)\n    r <= \\$1 ;\n"
        "  always @* begin\n    if (\\$auto ) begin end\n    \\$1  = ~r;\n  end\n%sendmodule\n"
    )
    assert "always @*" not in condensed(verilog % "")
    read_twice = verilog % "  assign o = \\$1 ;\n"
    assert condensed(read_twice) == read_twice


@needs_icarus
def test_an_unknown_output_is_refused(monkeypatch):
    monkeypatch.setenv("DCRELAY_SIMULATOR", "icarus")
    pins = Pins(None, {"x": Signal()}, {"y": Signal()}, Signal(), Signal())
    source = "module lane0(input clk, rst, ivalid, in0, output ovalid, out0);"
    source += " assign ovalid = 1; assign out0 = 1'bx; endmodule"
    with closing(Cosimulation([pins], build_lanes([pins], sources=[source]))) as simulation:
        with pytest.raises(CheckError, match="X or Z"):
            simulation.run(pins.requests({}, 1))
