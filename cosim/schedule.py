"""Rearranges the C++ that CXXRTL writes, so that a clock costs little where registers are idle.

CXXRTL gives one huge function that works out all the logic and tests each register's enable, and
another that copies every register. Most of the relay's registers share a strobe and change once a
sample. Here each strobe is tested once, and guards its registers, their copying and the logic
that only they read. The work is cut into small functions, which also compile sooner.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

__all__ = ["scheduled"]

YOSYS_VERSION = "0.71"
"""The Yosys whose C++ this module is known to read rightly. pyproject.toml has the same bound."""

_FUNCTION_BYTES = 4000
_MOST_COPIES = 2
"""Logic that more guards than this read is worked out in every clock, and not copied into each."""

_EVAL = re.compile(r"(?<=^bool p_top::eval\(performer \*performer\) \{\n).*?(?=^\}$)", re.M | re.S)
_LOCAL = re.compile(r"^\tvalue<\d+> (\w+);\n", re.M)
_NAME = re.compile(r"\b[ip]_\w+")
_ASSIGNMENT = re.compile(r"\t(\w+) = ([^\n]*);\n")
_DECODER = re.compile(r"eq_uu<1>\(p_\w+(\.curr)?, value<\d+>\{\w+\}\)")
_ZERO_BITS = re.compile(r"\t\w+\.next\.slice<[\d,]+>\(\) = value<\d+>\{0u\};\n")
_CLOCKED = re.compile(r"\tif \(posedge_p_clk\) \{\n(.*)\t\}\n", re.S)
_GUARDED = re.compile(r"\t\tif \(([^\n]*)\) \{\n((?:\t\t\t[^\n]*\n)*)\t\t\}\n")
_NEGATION = re.compile(r"reduce_and<1>\((not_u|ne_uu|i_auto\w*_Not_)")

# CXXRTL's own stepping, for logic that one pass does not settle, or code in another form.
_ITERATING = """
struct Model : cxxrtl_design::p_top {
  void settle() { p_clk.set(false); step(); }
  void edge() { p_clk.set(true); step(); }
};
"""

_Updates = dict[tuple[str, ...], list[str]]
"""Clocked statements, by the terms that must all be true for them to run."""


@dataclass
class _Group:
    """Statements that run when `guard` is true, or in every clock if it is empty."""

    guard: str
    statements: list[str] = field(default_factory=list)


def scheduled(design: str) -> str:
    """`design` with a struct `Model` added.

    Its `settle()` leaves the outputs as the coming edge sees them, and `edge()` is that edge.
    """
    found = _EVAL.search(design)
    if not found:
        return unscheduled(design)
    declarations = {each[1]: each[0] for each in _LOCAL.finditer(found[0])}
    body = _LOCAL.sub("", found[0]).replace("\treturn converged;\n", "")
    _, *nodes = re.split(r"^\t// .*\n", body, flags=re.M)  # a comment heads each node
    logic, ranks = _sorted_nodes(nodes)
    if any("posedge_" in node for node in logic):
        return unscheduled(design)
    # CXXRTL buffers logic that feeds back, which takes more passes. It also buffers a port that
    # is a register but for some bits that are always zero, which takes none.
    buffered = [node for node in logic if ".next" in node and not _ZERO_BITS.fullmatch(node)]
    if buffered and "bool converged = true;" not in found[0]:
        return unscheduled(design)
    groups = [group for updates in ranks for group in _grouped(updates)]
    settle = _sink(logic, groups, set(declarations))

    edge = ["p_top::commit();\n"]  # all that is left in it is the memories
    always = {wire for node in settle for wire in _wires(node)}
    for number, group in enumerate(groups):
        text, flag = "".join(group.statements), f"loaded[{number}]"
        if group.guard:
            settle.append(f"if (RARELY({group.guard})) {{\n{flag} = true;\n{text}}}\n")
            edge.append(f"if (RARELY({flag})) {{ {flag} = false; {_copy(_wires(text))} }}\n")
        else:
            settle += group.statements
            always |= _wires(text)

    rest = design[: found.start()] + "\treturn true;\n" + design[found.end() :]
    lines = [
        re.sub(r"^\t\tif \((?!memory_)\w+\.commit\(observer\)\).*\n", "", rest, flags=re.M),
        "#define RARELY(condition) __builtin_expect(bool(condition), 0)",
        "using namespace cxxrtl_design;",
        "struct Model : p_top {",
        "".join(declarations.values()),
        f"bool loaded[{len(groups) + 1}] = {{}};",
        *_function("settle", _inline_decoders(settle, set(declarations))),
        *_function("edge", [*edge, _copy(always)]),
        "};",
    ]
    return "\n".join([*lines, ""])


def unscheduled(design: str) -> str:
    """`design` with a `Model` that CXXRTL steps itself: slower, but right for any C++ it writes."""
    return design + _ITERATING


def _sorted_nodes(nodes: list[str]) -> tuple[list[str], list[_Updates]]:
    """The combinational statements in order, and the clocked ones by rank.

    Clocked statements write only `.next`, which nothing reads, so just one register's own must
    stay in order: its reset, of rank 1, overrides its load, of rank 0.
    """
    logic = []
    ranks: defaultdict[int, _Updates] = defaultdict(lambda: defaultdict(list))
    for node in nodes:
        clocked = _CLOCKED.fullmatch(re.sub(r"^\t+// .*\n", "", node, flags=re.M))
        if not clocked:
            logic.append(node)
        elif "memory_index" in node:
            ranks[0][()].append(f"{{\n{clocked[1]}}}\n")
        else:
            for rank, statement in enumerate(re.split(r"(?<=\n)(?=\t\t[^\t}])", clocked[1])):
                guarded = _GUARDED.fullmatch(statement)
                terms, text = (_terms(guarded[1]), guarded[2]) if guarded else ((), statement)
                ranks[rank][terms].append(text)
    return logic, [ranks[rank] for rank in sorted(ranks)]


def _terms(condition: str) -> tuple[str, ...]:
    """Conditions that all hold exactly when this one does. Yosys writes an AND as a reduction."""
    whole = re.fullmatch(r"(.*) == value<1> \{1u\}", condition)
    if not whole:
        return (condition,)
    reduction = re.fullmatch(r"reduce_and<1>\((.*)\.val\(\)\)", whole[1])
    parts = (reduction and _concatenated(reduction[1])) or [whole[1]]
    return tuple(f"reduce_and<1>({part.removesuffix('.val()')}.val())" for part in parts)


def _concatenated(text: str) -> list[str] | None:
    """The operands of `a.concat(b).concat(c)`, or None for any other expression."""
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in text))
    cuts = [each.start() for each in re.finditer(r"\.concat\(", text) if not depths[each.start()]]
    if not cuts or min(depths) < 0:
        return None
    parts = [text[: cuts[0]]]
    for cut, end in pairwise([*cuts, len(text)]):
        start = cut + len(".concat(")
        if depths.index(0, start) != end - 1:
            return None
        parts.append(text[start : end - 1])
    return parts


def _grouped(updates: _Updates) -> list[_Group]:
    """Gather the updates under the terms that most of them share, which are the strobes."""
    uses = Counter(term for terms in updates for term in terms)
    groups: dict[str, _Group] = {}
    for terms, statements in updates.items():
        # A negation is nearly always true, and so spares no work.
        guard = max(terms, key=lambda term: (not _NEGATION.match(term), uses[term]), default="")
        if others := " && ".join(f"({term})" for term in terms if term != guard):
            statements = [f"if ({others}) {{\n{''.join(statements)}}}\n"]
        groups.setdefault(guard, _Group(guard)).statements += statements
    return list(groups.values())


def _sink(logic: list[str], groups: list[_Group], local: set[str]) -> list[str]:
    """Move logic into the guarded groups that alone read it, and give the logic that is left."""
    readers: defaultdict[str, set[int | None]] = defaultdict(set)  # None: read in every clock

    def read(text: str, by: Iterable[int | None]) -> None:
        for name in set(_NAME.findall(text)):
            readers[name].update(by)

    for number, group in enumerate(groups):
        read(group.guard, [None])
        read("".join(group.statements), [number if group.guard else None])
    left = []
    for node in reversed(logic):
        assignment = _ASSIGNMENT.fullmatch(node)
        wanted = readers[assignment[1]] if assignment and assignment[1] in local else {None}
        numbers = [number for number in wanted if number is not None]
        if None in wanted or len(numbers) > _MOST_COPIES:
            left.append(node)
            read(node, [None])
        else:
            for number in numbers:
                groups[number].statements.insert(0, node)
            read(node, numbers)
    return left[::-1]


def _inline_decoders(statements: list[str], local: set[str]) -> list[str]:
    """Compare with a constant only when asked: an idle bus then decodes no address."""
    decoders, kept = {}, []
    for statement in statements:
        found = _ASSIGNMENT.fullmatch(statement)
        if found and found[1] in local and _DECODER.fullmatch(found[2]):
            decoders[found[1]] = found[2]
        else:
            kept.append(_NAME.sub(lambda name: decoders.get(name[0], name[0]), statement))
    return kept


def _wires(text: str) -> set[str]:
    return set(re.findall(r"(\w+)\.next\b", text))


def _copy(wires: Iterable[str]) -> str:
    return " ".join(f"{wire}.curr = {wire}.next;" for wire in sorted(wires))


def _function(name: str, statements: list[str]) -> list[str]:
    parts = [""]
    for statement in statements:
        if len(parts[-1]) > _FUNCTION_BYTES:
            parts.append("")
        parts[-1] += statement
    calls = " ".join(f"{name}{n}();" for n in range(len(parts)))
    return [
        *(f"[[gnu::noinline]] void {name}{n}() {{\n{part}}}" for n, part in enumerate(parts)),
        f"void {name}() {{ {calls} }}",
    ]
