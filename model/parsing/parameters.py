"""Named values, which may use each other in any order."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from simmerx.model.errors import nearest
from simmerx.model.parsing.context import Scope, within
from simmerx.model.parsing.field_types import ANYWHERE, read_quantity
from simmerx.model.quantities.expression import CONSTANTS, names_in, parse
from simmerx.model.quantities.units import Quantity, parse_quantity
from simmerx.runtime.errors import InputError


def dependency_order(needs: Mapping[str, Collection[str]], section: str) -> list[str]:
    """The names, each after those of them that it needs."""
    try:
        return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]
    except graphlib.CycleError as error:
        cycle = error.args[1]
        cause = f"these depend on each other in a circle: {' -> '.join(cycle)}"
        raise InputError(cause, "Give one of them a value of its own.", f"{section}.{cycle[0]}") from None


def resolve_parameters(written: Any, scope: Scope) -> dict[str, Quantity]:
    if not isinstance(written, Mapping):
        raise InputError(
            "expected a table of names and values", 'Write [parameters], then core = "4 mm".', "parameters"
        )
    resolved: dict[str, Quantity] = {}
    needs: dict[str, Collection[str]] = {}
    name = ""
    try:
        for name, value in written.items():
            if not name.isidentifier() or name in (*ANYWHERE, "pi"):
                raise InputError(
                    "is not free for a parameter", "Use letters, digits and _, and none of T, t, x, y, z and pi."
                )
            is_formula = isinstance(value, str) and parse_quantity(value) is None
            needs[name] = sorted(names_in(parse(value, scope.expression_depth))) if is_formula else ()
            if is_formula and value.strip().isidentifier() and value.strip() not in (*written, *ANYWHERE, *CONSTANTS):
                remedy = (
                    "A parameter is a number, a quantity or an expression; write a material's name where it is used."
                )
                similar = "".join(
                    f"Did you mean '{each}'? " for each in nearest(value, written.keys() - {name}, 0.7)[:1]
                )
                raise InputError(f"the name '{value}' is not a parameter", similar + remedy)
        with within(replace(scope, parameters=resolved)):
            for name in dependency_order(needs, "parameters"):
                resolved[name] = read_quantity(written[name])
    except InputError as error:
        error.key = error.key or f"parameters.{name}"
        raise
    return {name: resolved[name] for name in written}
