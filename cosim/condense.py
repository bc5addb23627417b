"""Shortens the Verilog that Amaranth emits, so that Verilator builds it sooner and runs it faster.

Amaranth gives each register an `always @*` block for its next value, which Verilator compiles
twice and works out in every clock. Here that block moves into the clocked one, where an idle
register costs only the test of its enable. No expression or condition is changed, and text in any
other form is left as it is.
"""

import re
from collections import Counter

_MODULE = re.compile(r"^module .*?^endmodule$", re.M | re.S)
_NAME = re.compile(r"\\\S+")
_REGISTER = re.compile(r"^  always @\((posedge \S+ ?)\)\n    (\\\S+ |\w+) <= (\\\S+) ;\n", re.M)
_NEXT_VALUE = re.compile(
    r"^  always @\* begin\n    if \(\S+ \) begin end\n(    (\\\S+) .*\n(?:    .*\n)*)  end\n", re.M
)
_CASE = re.compile(r"^( +)casez \(.*\)\n((?:\1  .*\n)*)(?=\1endcase$)", re.M)
_NUMBER = re.compile(r"\d+'(?:h[0-9a-f]+|d\d+)")


def condensed(verilog: str) -> str:
    """Verilog of the same behaviour, with the same ports and registers."""
    return _MODULE.sub(lambda module: _fused(_CASE.sub(_without_idle_items, module[0])), verilog)


def _without_idle_items(case: re.Match[str]) -> str:
    """Every register under a `Switch` lists all its cases, though most do nothing to it.

    Those can go if no other item could match in their place.
    """
    head = case[0].removesuffix(case[2])
    body = _CASE.sub(_without_idle_items, case[2])
    items = re.split(rf"^(?={case[1]}  \S)", body, flags=re.M)
    if items.pop(0):
        return case[0]
    labels = [item.partition(":")[0].strip() for item in items]
    exclusive = all(map(_NUMBER.fullmatch, labels)) and len(set(labels)) == len(labels)
    busy = [item for item in items if item.partition(":")[2].strip() != "/* empty */;"]
    return head + "".join(busy if exclusive and busy else items)


def _fused(module: str) -> str:
    mentions = Counter(_NAME.findall(module))
    registers = {each[3]: each for each in _REGISTER.finditer(module)}
    fused = set()

    def clocked(block: re.Match[str]) -> str:
        body, value = block[1], block[2]
        if value not in registers:
            return block[0]
        edge, register = registers[value].group(1, 2)
        assignment = re.compile(rf"^( +){re.escape(value)} (\[[\d:]+\])? = ", re.M)
        body, assignments = assignment.subn(lambda to: f"{to[1]}{register}{to[2] or ''} <= ", body)
        # The other two are its declaration and the register's load. Any more is another reader.
        if mentions[value] != assignments + 2:
            return block[0]
        fused.add(value)
        body = body.removeprefix(f"    {register} <= {register};\n")
        return f"  always @({edge}) begin\n{body}  end\n"

    module = _NEXT_VALUE.sub(clocked, module)
    return _REGISTER.sub(lambda load: "" if load[3] in fused else load[0], module)
