"""What to optimise, over what, and within which limits."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from simmerx.model.contents import Contents
from simmerx.model.design.sweep import flattened, names_material, read_values
from simmerx.model.design.variables import as_pair, check_bounds, in_unit_of, possible_units
from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import Measured, Name, read_quantity
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import Quantity
from simmerx.model.sections.limits import Count
from simmerx.model.sections.time import AnyQuantity
from simmerx.runtime.errors import InputError

RELATIONS = ("equals", "at_least", "at_most")
Starts = Annotated[int, Measured("", least=1, most=10_000), AfterValidator(int)]
Seed = Annotated[int, Measured("", least=0), AfterValidator(int)]


class Constraint(Section):
    """A limit on an output, in that output's dimension.

    Args:
        equals: The value that it must have.
        at_least: Its lower bound.
        at_most: Its upper bound.
    """

    equals: AnyQuantity | None = None
    at_least: AnyQuantity | None = None
    at_most: AnyQuantity | None = None

    def check(self) -> None:
        if not self.given(*RELATIONS):
            raise InputError("a limit is missing", "Give equals, at_least or at_most.")
        if self.equals is not None:
            self.forbid("at_least", "at_most", because="beside equals")


def _read_variables(written: Any) -> dict[str, tuple[Any, ...]]:
    """Two bounds for a number, and the names to choose from for a material."""
    if not isinstance(written, Mapping):
        raise InputError("expected a table of keys", 'Name a parameter and its bounds, as in core = ["1 mm", "8 mm"].')
    variables: dict[str, tuple[Any, ...]] = {}
    for key, values in flattened(written):
        try:
            if not names_material(key):
                variables[key] = tuple(map(read_quantity, as_pair(values)))
            elif isinstance(names := read_values(key, values), list) and all(isinstance(each, str) for each in names):
                variables[key] = tuple(dict.fromkeys(names))
            else:
                raise InputError("expected the names of materials", 'Write, say, ["copper", "aluminium"] or "metals".')
        except InputError as error:
            error.key = key
            raise
    return variables


def _plain(variables: Mapping[str, tuple[Any, ...]]) -> dict[str, list[Any]]:
    return {key: [getattr(each, "value", each) for each in values] for key, values in variables.items()}


Variables = Annotated[
    dict[str, Any], PlainValidator(_read_variables, json_schema_input_type=dict[str, Any]), PlainSerializer(_plain)
]


class Optimise(Section):
    """An optimisation problem.

    Args:
        minimise: The output that is the objective.
        maximise: In place of that, one to make largest.
        variables: Parameters or dotted keys, each with its two bounds, or with the materials to choose from.
        constraints: A `Constraint` for each output that is limited.
        starts: The number of starting points.
        seed: For the choice of those points.
        iterations: The most for each start.
    """

    minimise: Name | None = None
    maximise: Name | None = None
    variables: Variables
    constraints: dict[str, Constraint] = {}
    starts: Starts = 3
    seed: Seed = 0
    iterations: Count = 200

    def check(self) -> None:
        self.require_one("minimise", "maximise")
        if not self.variables:
            raise InputError("is empty", 'Name a parameter and its bounds, as in core = ["1 mm", "8 mm"].', "variables")

    @property
    def objective(self) -> str:
        return self.minimise or self.maximise or ""

    @property
    def bounds(self) -> dict[str, tuple[Quantity, Quantity]]:
        return {key: pair for key, pair in self.variables.items() if not names_material(key)}

    @property
    def choices(self) -> dict[str, tuple[str, ...]]:
        return {key: names for key, names in self.variables.items() if names_material(key)}

    def check_in(self, case: Contents) -> None:
        if self.objective not in case.outputs:
            key = f"optimise.{self.given('minimise', 'maximise')[0]}"
            raise unknown("output", self.objective, case.outputs, key)
        check_bounds(case, self.bounds, "optimise.variables")
        for key, names in self.choices.items():
            if not isinstance(case.written_at(key), str):
                remedy = "Name a key that holds a material, such as regions.core.material."
                raise InputError("the case has no such key", remedy, f"optimise.variables.{key}")
            for name in names:
                case.material(name, f"optimise.variables.{key}")
        check_constraints(case, self.constraints, "optimise.constraints")


def check_constraints(case: Contents, constraints: Mapping[str, Constraint], section: str) -> None:
    for name, constraint in constraints.items():
        if name not in case.outputs:
            raise unknown("output", name, case.outputs, f"{section}.{name}")
        limits = limit_values(case, name, constraint, possible_units(case, name), section)
        if len(limits) == 2 and limits["at_least"] >= limits["at_most"]:
            raise InputError("at_least is not below at_most", "Swap them, or use equals.", f"{section}.{name}")


def limit_values(
    case: Contents, name: str, constraint: Constraint, units: Sequence[str], section: str
) -> dict[str, float]:
    """The limits on an output by relation, in its own unit, which is one of `units`."""
    return {
        relation: in_unit_of(getattr(constraint, relation), case.outputs[name], units, f"{section}.{name}.{relation}")
        for relation in constraint.given(*RELATIONS)
    }
