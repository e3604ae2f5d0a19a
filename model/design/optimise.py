"""What to optimise, over what, and within which limits."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from simmerx.model.design.variables import Bounds, check_bounds, in_unit_of, possible_units
from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import Measured, Name
from simmerx.model.parsing.section import Section
from simmerx.model.sections.limits import Count
from simmerx.model.sections.time import AnyQuantity
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

RELATIONS = ("equals", "at_least", "at_most")
Starts = Annotated[int, Measured("", least=1, most=10_000), AfterValidator(int)]
Seed = Annotated[int, Measured("", least=0), AfterValidator(int)]


class Constraint(Section):
    equals: AnyQuantity | None = None
    at_least: AnyQuantity | None = None
    at_most: AnyQuantity | None = None

    def check(self) -> None:
        if not self.given(*RELATIONS):
            raise InputError("a limit is missing", "Give equals, at_least or at_most.")
        if self.equals is not None:
            self.forbid("at_least", "at_most", because="beside equals")


class Optimise(Section):
    """`variables` have their bounds, and `constraints` go by output. `iterations` limits each start."""

    minimise: Name | None = None
    maximise: Name | None = None
    variables: dict[str, Bounds]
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

    def check_in(self, case: "Case") -> None:
        if self.objective not in case.outputs:
            key = f"optimise.{self.given('minimise', 'maximise')[0]}"
            raise unknown("output", self.objective, case.outputs, key)
        check_bounds(case, self.variables, "optimise.variables")
        for name, constraint in self.constraints.items():
            key = f"optimise.constraints.{name}"
            if name not in case.outputs:
                raise unknown("output", name, case.outputs, key)
            units = possible_units(case, name)
            limits = {
                relation: in_unit_of(getattr(constraint, relation), case.outputs[name], units, f"{key}.{relation}")
                for relation in constraint.given(*RELATIONS)
            }
            if len(limits) == 2 and limits["at_least"] >= limits["at_most"]:
                raise InputError("at_least is not below at_most", "Swap them, or use equals.", key)
