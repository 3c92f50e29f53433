"""The slips that a typed formula might hold: an operator, a constant, a symbol, a lost function."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.Lt: ast.Gt,
    ast.LtE: ast.Gt,
    ast.Gt: ast.Lt,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
_OPPOSITES = {"min": "max", "max": "min", "sum": "prod", "prod": "sum"}
_CONVERSIONS = {"float", "int", "list", "tuple", "array", "asarray"}
_TOLERANCES = {"epsabs", "epsrel", "rtol", "atol", "xtol", "tol", "limit", "points", "options"}


class Mutant(NamedTuple):
    function: str
    name: str
    cell: ast.Module


def _is_number(x: object) -> bool:
    return isinstance(x, Real) and not isinstance(x, bool)


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The parts of a formula, without the settings of its numerical routines."""
    if not (isinstance(node, ast.keyword) and node.arg in _TOLERANCES):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _nodes(child)


def _structural(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            yield ast.BinOp(left, _OPERATORS[type(op)](), right)
        case ast.AugAssign(target, op, value) if type(op) in _OPERATORS:
            yield ast.AugAssign(target, _OPERATORS[type(op)](), value)
        case ast.Compare(left, [op, *others], rest) if type(op) in _OPERATORS:
            yield ast.Compare(left, [_OPERATORS[type(op)](), *others], rest)
        case ast.UnaryOp(ast.USub(), operand):
            yield operand
        case ast.Constant(value) if _is_number(value):
            yield ast.Constant(value + 1)
        case ast.Call(ast.Name(name), args, keywords) if name in _OPPOSITES:
            yield ast.Call(ast.Name(_OPPOSITES[name], ast.Load()), args, keywords)
        case ast.Call(ast.Name(name) | ast.Attribute(_, name), [argument], []):
            if name not in _CONVERSIONS and not isinstance(argument, ast.Starred):
                yield argument


def _symbolic(name: str, symbols: list[str], numbers: Mapping[str, Any]) -> Iterator[str]:
    """Another symbol of the formula for `name`, and the slips that its own value would hide."""
    if len(symbols) > 1:
        yield symbols[(symbols.index(name) + 1) % len(symbols)]
    if name in numbers:
        yield from (other for other, x in numbers.items() if other != name and x == numbers[name])
        if numbers[name] in (0, 1):
            yield f"{name} ** 2"
        if numbers[name] == 0.5:
            yield f"1 - {name}"


def _locals(formula: ast.AST) -> set[str]:
    arguments = {node.arg for node in ast.walk(formula) if isinstance(node, ast.arg)}
    names = (node for node in ast.walk(formula) if isinstance(node, ast.Name))
    return arguments | {node.id for node in names if isinstance(node.ctx, ast.Store)}


def _slips(formula: ast.AST, numbers: Mapping[str, Any]) -> Iterator[tuple[ast.AST, ast.AST]]:
    """Each part of the formula, with each thing that may stand in its place."""
    body = formula.body if isinstance(formula, ast.FunctionDef) else [formula]
    parts = [node for statement in body for node in _nodes(statement)]
    local = _locals(formula)
    names = [node for node in parts if isinstance(node, ast.Name)]
    called = {id(node.func) for node in parts if isinstance(node, ast.Call)}
    numbers = {name: x for name, x in numbers.items() if name not in local}
    used = [n for n in names if isinstance(n.ctx, ast.Load) and id(n) not in called]
    used = [n for n in used if n.id in local or n.id in numbers]
    symbols = list(dict.fromkeys(node.id for node in used))
    for node in parts:
        yield from ((node, other) for other in _structural(node))
    for node in used:
        for text in dict.fromkeys(_symbolic(node.id, symbols, numbers)):
            yield node, ast.parse(text, mode="eval").body


def _numbers(cell: ast.Module, names: Mapping[str, Any], shown: set[str]) -> dict[str, Any]:
    """The symbols that stand for numbers: those known so far, and those that `cell` sets."""
    names = dict(names)
    for statement in cell.body:
        if isinstance(statement, ast.Assign) and not any(
            isinstance(node, ast.Call) for node in ast.walk(statement)
        ):
            try:
                exec(ast.unparse(statement), names)
            except NameError:  # It needs the value of a call, and so goes without.
                continue
    return {k: x for k, x in names.items() if _is_number(x) and k in shown}


_USED = "__symbols__"


def mutants(cell: ast.Module, names: dict[str, Any]) -> Iterator[Mutant]:
    """Every alteration of the functions in `cell`, which is about to run among `names`."""
    formulas = [
        (node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node.targets[0]), node)
        for node in cell.body
        if isinstance(node, ast.FunctionDef)
        or (isinstance(node, ast.Assign) and any(isinstance(n, ast.Lambda) for n in ast.walk(node)))
    ]
    # Only a symbol that some formula has used so far can be mistaken for another.
    symbols = names.setdefault(_USED, set())
    for _, formula in formulas:
        symbols |= {n.id for n in ast.walk(formula) if isinstance(n, ast.Name)} - _locals(formula)
    numbers = _numbers(cell, names, symbols)
    for function, formula in formulas:
        count = Counter[str]()
        for old, new in _slips(formula, numbers):
            name = f"{function}: {ast.unparse(old)} → {ast.unparse(new)}"
            count[name] += 1
            if count[name] > 1:
                name += f" (no. {count[name]})"
            # deepcopy takes what its memo already holds for an object in place of a copy.
            altered = copy.deepcopy(cell, {id(old): new})
            yield Mutant(function, name, ast.parse(ast.unparse(ast.fix_missing_locations(altered))))
