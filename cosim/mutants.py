"""Single faults that can be put into the Python source of the gateware."""

import ast
import copy
import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

__all__ = ["KINDS", "Mutant", "draw", "find_mutants", "instrumented", "mutated"]

KINDS = ("comparison", "sign", "shift", "saturation", "delay", "logic")

_COMPARISONS = {ast.Lt: ast.LtE, ast.Gt: ast.GtE, ast.Eq: ast.NotEq}
_COMPARISONS |= {after: before for before, after in _COMPARISONS.items()}
_OPERATORS = {
    ast.Add: ("sign", ast.Sub),
    ast.Sub: ("sign", ast.Add),
    ast.BitAnd: ("logic", ast.BitOr),
    ast.BitOr: ("logic", ast.BitAnd),
}


@dataclass(frozen=True)
class Mutant:
    """One fault. `node` numbers the piece of syntax it replaces, in the order of `ast.walk`.

    `name` depends on neither, so an edit elsewhere in the module does not change what is drawn.
    """

    name: str
    module: str
    node: int
    line: int
    kind: str
    before: str
    after: str

    @property
    def site(self) -> str:
        return f"{self.module}:{self.node}"


def find_mutants(module: str, source: str) -> list[Mutant]:
    """Every fault that the syntax allows. Only a run can tell which of them lie in gateware."""
    mutants = []
    seen: Counter[tuple[str, str]] = Counter()
    nodes = list(ast.walk(ast.parse(source)))
    unbuilt = {id(part) for node in nodes for part in _measured(node)}
    for number, node in enumerate(nodes):
        for kind, changed in _faults(node):
            before, after = texts = ast.unparse(node), ast.unparse(changed)
            seen[texts] += 1
            name = hashlib.sha256(repr((module, texts, seen[texts])).encode()).hexdigest()[:8]
            line = getattr(node, "lineno", 0)
            if id(node) not in unbuilt:
                mutants.append(Mutant(name, module, number, line, kind, before, after))
    return mutants


def draw(mutants: Iterable[Mutant], seed: int) -> list[Mutant]:
    """The mutants in a seeded order that takes each kind in turn."""
    shuffled = sorted(mutants, key=lambda m: hashlib.sha256(f"{seed} {m.name}".encode()).digest())
    by_kind = ([each for each in shuffled if each.kind == kind] for kind in KINDS)
    return [each for turn in zip_longest(*by_kind) for each in turn if each]


def mutated(source: str, mutant: Mutant) -> ast.Module:
    """The module with one fault in it. It may call `__wrapping__`, which the caller supplies."""

    def replace(number: int, node: ast.AST) -> ast.AST:
        if number != mutant.node:
            return node
        return next(new for _, new in _faults(node) if ast.unparse(new) == mutant.after)

    return _rewritten(source, replace)


def instrumented(module: str, source: str) -> ast.Module:
    """The module, calling `__probe__(node, value)` wherever a fault could go.

    A call that may saturate becomes `__probe_call__(node, function, *arguments)`.
    """
    kinds = {mutant.node: mutant.kind for mutant in find_mutants(module, source)}

    def replace(number: int, node: ast.AST) -> ast.AST:
        if number not in kinds:
            return node
        label = ast.Constant(number)
        if isinstance(node, ast.AugAssign):
            return _with(node, value=_call("__probe__", label, node.value, ast.Constant(True)))
        if isinstance(node, ast.Call) and kinds[number] == "saturation":
            return _call("__probe_call__", label, node.func, *node.args)
        assert isinstance(node, ast.expr)
        return _call("__probe__", label, node)

    return _rewritten(source, replace)


def _measured(node: ast.AST) -> Iterable[ast.AST]:
    """An expression that is written only for its shape, and so never becomes logic."""
    match node:
        case (
            ast.Call(func=ast.Attribute(attr="shape", value=model))
            | ast.Call(func=ast.Attribute(attr="like"), args=[model])
        ):
            return ast.walk(model)
    return ()


def _faults(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    match node:
        case ast.Compare(ops=[operator], comparators=[right]) if type(operator) in _COMPARISONS:
            yield "comparison", _with(node, ops=[_COMPARISONS[type(operator)]()])
            if isinstance(operator, ast.Eq | ast.NotEq):
                yield "delay", _with(node, comparators=[_plus(right, 1)])  # a count ends late
        case ast.BinOp(op=ast.LShift() | ast.RShift()):
            yield "shift", _with(node, right=_plus(node.right, 1))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            kind, operator = _OPERATORS[type(node.op)]
            yield kind, _with(node, op=operator())
        case ast.UnaryOp(op=ast.USub()):
            yield "sign", node.operand
        case ast.UnaryOp(op=ast.Invert()):
            yield "logic", node.operand
        case ast.Call(func=ast.Attribute(attr="shift_left" | "shift_right"), args=[amount]):
            yield "shift", _with(node, args=[_plus(amount, 1)])
        case ast.Call(func=ast.Attribute(attr="quantise") | ast.Name(id="quantise" | "limit")):
            if not node.keywords:
                yield "saturation", _call("__wrapping__", node.func, *node.args)
        case ast.Call(func=ast.Name(id="below_minus" | "beyond" | "inside"), args=[value, limit]):
            yield "comparison", _with(node, args=[value, _plus(limit, -1)])
            yield "sign", _with(node, args=[value, ast.UnaryOp(ast.USub(), limit)])
        case ast.Call(func=ast.Name(id="is_negative"), args=[value]):
            yield "comparison", _with(node, args=[_plus(value, -1)])
        case ast.Subscript() | ast.Call() | ast.Attribute() if early := _a_clock_early(node):
            yield "delay", early
        case ast.AugAssign(target=ast.Attribute(value=ast.Attribute(attr="d"), attr="sync")):
            yield "delay", _with(node, target=_with(node.target, attr="comb"))  # a register goes


def _a_clock_early(node: ast.AST) -> ast.AST | None:
    """The strobe before the one that `node` takes from a variable whose name ends in `steps`."""
    match node:
        case ast.Subscript(value=ast.Name(id=name), ctx=ast.Load()) if name.endswith("steps"):
            match node.slice:
                case ast.Slice():
                    return None
                case ast.Constant(value=str()) | ast.JoinedStr():
                    after = ast.Attribute(node.value, "after", ast.Load())
                    return ast.Call(after, [node.slice, ast.Constant(-1)], [])
            return _with(node, slice=_plus(node.slice, -1))
        case ast.Call(func=ast.Attribute(ast.Name(id=name), "after"), args=[step, clocks]):
            if name.endswith("steps"):
                return _with(node, args=[step, _plus(clocks, -1)])
        case ast.Attribute(value=ast.Name(id=name) as steps, attr="done") if name.endswith("steps"):
            return ast.Subscript(steps, ast.Constant(-2), ast.Load())
    return None


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    for name, value in fields.items():
        setattr(changed, name, value)
    return changed


def _plus(node: ast.expr, step: int) -> ast.expr:
    return ast.BinOp(node, ast.Add() if step > 0 else ast.Sub(), ast.Constant(abs(step)))


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _rewritten(source: str, replace: Callable[[int, ast.AST], ast.AST]) -> ast.Module:
    tree = ast.parse(source)
    numbers = {id(node): number for number, node in enumerate(ast.walk(tree))}

    class Rewriter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return replace(numbers[id(node)], self.generic_visit(node))

    return ast.fix_missing_locations(Rewriter().generic_visit(tree))  # type: ignore[return-value]
