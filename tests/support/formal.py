"""Proofs by k-induction, with Yosys's SAT solver.

The reset is left free, so every proof also holds across a reset in any clock.
"""

import re
import sys
import tempfile
from pathlib import Path

from amaranth.asserts import AnyConst, AnySeq
from amaranth.hdl import Cat, Fragment, Module, ResetSignal, Signal, Value
from dcrelay.common.tools import run_yosys
from dcrelay.hdl.framework.rtlil import to_rtlil


class Refuted(AssertionError):
    """A claim can fail, could not be proved, or a cover cannot be reached."""


class Proof:
    """A module `m`, the claims that hold in its every clock, and covers that it must reach."""

    def __init__(self):
        self.m = Module()
        self._claims = []
        self._covers = []
        self._hints = [~ResetSignal()]

    def add(self, design, method="elaborate"):
        """Add a design, and give the local variables of its `method` for use in invariants."""
        variables, code = {}, getattr(design, method).__code__

        def watch(frame, event, _):
            if event == "return" and frame.f_code is code:
                variables.update(frame.f_locals)

        sys.setprofile(watch)
        try:
            self.m.submodules += Fragment.get(design, None)
        finally:
            sys.setprofile(None)
        return variables

    def free(self, *ports):
        """Let the solver drive these ports afresh in every clock."""
        self.m.d.comb += [port.eq(AnySeq(len(Value.cast(port)))) for port in ports]

    def constant(self, shape):
        """A value that the solver picks once."""
        value = Signal(shape)
        self.m.d.comb += value.eq(AnyConst(shape))
        return value

    def past(self, value):
        """`value` one clock ago, whatever the reset did."""
        before = Signal(value.shape(), reset_less=True)
        self.m.d.sync += before.eq(value)
        return before

    def claim(self, name, condition, when=1):
        self._claims.append((name, Value.cast(condition).bool() | ~Value.cast(when).bool()))

    def cover(self, name, condition, run=0):
        """Covers of the same `run` must all be reached in one trace, which is quicker to find."""
        self._covers.append((name, condition.bool(), run))

    def hint(self, *conditions):
        """Look for covers only in traces where these always hold. The claims do not use them."""
        self._hints += [condition.bool() for condition in conditions]

    def check(self, *, depth, cover_depth):
        """Prove the claims for all time, and reach the covers within `cover_depth` clocks."""
        assert self._claims and self._covers, "without a cover, a proof may be vacuous"
        broken = Signal(len(self._claims))
        reached = Signal(len(self._covers), reset_less=True)
        self.m.d.comb += broken.eq(~Cat(condition for _, condition in self._claims))
        hinted = Signal()
        self.m.d.comb += hinted.eq(Cat(self._hints).all())
        self.m.d.sync += reached.eq(reached | Cat(condition for _, condition, _ in self._covers))
        design = to_rtlil(self.m, ports=[broken, reached, hinted])

        log = solve(design, ["broken"], f"-tempinduct -maxsteps {depth} -prove broken 0")
        if "Induction step proven: SUCCESS!" not in log:
            bits = re.findall(r"\\broken\s+\S+\s+\S+\s+([01]+)", log)[-1][::-1]
            names = [name for (name, _), bit in zip(self._claims, bits, strict=True) if int(bit)]
            false = "model found for base case" in log
            raise Refuted(f"{'false' if false else 'the induction does not close'}: {names}")

        def reaches(bits):
            wanted = " ".join(f"-set-at {cover_depth} reached[{bit}] 1" for bit in bits)
            question = f"-seq {cover_depth} -set hinted 1 {wanted}"
            return "finished - model found" in solve(design, ["reached", "hinted"], question)

        for run in {run for _, _, run in self._covers}:
            names = {bit: name for bit, (name, _, its) in enumerate(self._covers) if its == run}
            if not reaches(names):
                missed = (name for bit, name in names.items() if not reaches([bit]))
                raise Refuted(f"never reached: {next(missed, 'all covers together')}")


def solve(design, ports, question):
    """Ask the solver about some outputs, keeping only the logic that can affect them."""
    script = f"""
        read_rtlil design.il
        hierarchy -top top
        proc -norom
        flatten
        delete -output o:* {" ".join(f"w:{port} %d" for port in ports)}
        opt -keepdc -fine
        wreduce
        memory
        dffunmap
        opt_clean
        sat {question} -show {ports[0]}
    """
    with tempfile.TemporaryDirectory() as name:
        Path(name, "design.il").write_text(design)
        return run_yosys(script, Path(name))
