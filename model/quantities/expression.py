"""Users' formulas: parsed against a whitelist, folded to a small tree, and evaluated in NumPy."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.errors import suggest, unknown
from simmerx.runtime.errors import InputError


def _special(name: str) -> Callable[..., Any]:
    def function(argument: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(argument)

    return function


def _comparison(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda left, right: test(left, right) * 1.0


_SAME_IN_NUMPY = "sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh exp log log10 log2 sqrt cbrt abs sign"
# name: (function, number of arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in [*_SAME_IN_NUMPY.split(), "floor", "ceil", "round"]},
    **{f"arc{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    **{name: (_special(name), 1) for name in ("erf", "erfc", "erfcx", "j0", "j1")},
    "ln": (np.log, 1),
    "step": (lambda argument: (argument > 0) * 1.0, 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "pow": (np.power, 2),
    "mod": (np.mod, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "if": (np.where, 3),
    "where": (np.where, 3),
}
COMPARISONS = {"Lt": np.less, "LtE": np.less_equal, "Gt": np.greater, "GtE": np.greater_equal}
COMPARISONS |= {"Eq": np.equal, "NotEq": np.not_equal}
_OPERATORS = {"Add": np.add, "Sub": np.subtract, "Mult": np.multiply, "Div": np.divide, "USub": np.negative}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    **{name: _comparison(test) for name, test in COMPARISONS.items()},
    **_OPERATORS,
}
CONSTANTS = {"pi": math.pi, "e": math.e}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_SYNTAX = "An expression holds numbers, names, + - * / % ^, comparisons and functions such as sin(x), all in SI."


@dataclass(frozen=True)
class Operation:
    name: str
    arguments: tuple["Tree", ...]


type Tree = float | str | Operation


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, Operation):
        return _OPERATIONS[tree.name](*[evaluate(argument, values) for argument in tree.arguments])
    return values[tree] if isinstance(tree, str) else tree


def branches(tree: Tree) -> Iterator[Tree]:
    """Every subtree, innermost first."""
    if isinstance(tree, Operation):
        for argument in tree.arguments:
            yield from branches(argument)
    yield tree


def names_in(tree: Tree) -> frozenset[str]:
    return frozenset(branch for branch in branches(tree) if isinstance(branch, str))


@functools.lru_cache(maxsize=4096)
def parse(text: str, max_depth: int) -> Tree:
    too_deep = InputError(
        f"the expression is nested more than {max_depth} deep",
        "Split it into parameters, or raise limits.expression_depth.",
    )
    source = " ".join(text.split()).translate(
        str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
    )
    if "#" in source:
        raise InputError(f"cannot read the expression '{text[:60]}'", _SYNTAX)
    try:
        with warnings.catch_warnings(action="ignore"):
            # The prefix frees Python's keywords, so that `lambda` can be a conductivity and `if` a function.
            syntax = ast.parse(_NAME.sub(r"_\g<0>", source), mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError):
        raise InputError(f"cannot read the expression '{text[:60]}'", _SYNTAX) from None

    def convert(node: ast.expr, depth: int) -> Tree:
        if depth > max_depth:
            raise too_deep
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number) if abs(number) < 1e308 else math.inf
            case ast.Name(id=name):
                return name[1:]
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                inner = convert(operand, depth + 1)
                return Operation("USub", (inner,)) if isinstance(sign, ast.USub) else inner
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow() | ast.Mod() as operator):
                name = type(operator).__name__
                operands = (convert(node.left, depth + 1), convert(node.right, depth + 1))
                return Operation(name if name in _OPERATORS else name.lower(), operands)
            case ast.Compare(ops=tests) if all(type(test).__name__ in COMPARISONS for test in tests):
                sides = [convert(side, depth + len(tests)) for side in (node.left, *node.comparators)]
                return _chain(
                    "Mult", [Operation(type(t).__name__, tuple(sides[i : i + 2])) for i, t in enumerate(tests)]
                )
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return _call(name[1:], [convert(argument, depth + len(arguments)) for argument in arguments])
        raise InputError(f"the expression '{text[:60]}' holds something that is not allowed", _SYNTAX)

    try:
        return convert(syntax, 0)
    except RecursionError:
        raise too_deep from None


def _chain(name: str, operands: list[Tree]) -> Tree:
    return functools.reduce(lambda left, right: Operation(name, (left, right)), operands)


def _call(name: str, arguments: list[Tree]) -> Tree:
    if name == "clip" and len(arguments) == 3:
        return _chain("min", [_chain("max", arguments[:2]), arguments[2]])
    if name not in FUNCTIONS:
        raise unknown("function", name, [*FUNCTIONS, "clip"])
    if name in ("min", "max") and len(arguments) >= 2:
        return _chain(name, arguments)
    if len(arguments) != FUNCTIONS[name][1]:
        raise InputError(f"{name}() takes {FUNCTIONS[name][1]} argument(s), not {len(arguments)}", _SYNTAX)
    return Operation(name, tuple(arguments))


def bind(tree: Tree, known: Mapping[str, float], free: Collection[str]) -> Tree:
    """Put in the known values and fold what is then constant. Only the `free` names may remain."""
    if isinstance(tree, str):
        if tree in free:
            return tree
        if tree in known or tree in CONSTANTS:
            return float(known[tree] if tree in known else CONSTANTS[tree])
        if tree in ("T", "t", "x", "y", "z"):
            allowed = ", ".join([*free, "parameters"])
            raise InputError(f"this value cannot depend on {tree}", f"It may use: {allowed}.")
        raise InputError(f"the name '{tree}' is not a parameter", suggest(tree, [*known, *free, *CONSTANTS]))
    if isinstance(tree, Operation):
        tree = Operation(tree.name, tuple(bind(argument, known, free) for argument in tree.arguments))
        if tree.name in ("if", "where") and isinstance(tree.arguments[0], float):
            return tree.arguments[1 if tree.arguments[0] else 2]
        if all(isinstance(argument, float) for argument in tree.arguments):
            with np.errstate(all="ignore"):
                return float(evaluate(tree, {}))
    return tree
