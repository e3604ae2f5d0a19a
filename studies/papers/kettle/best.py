"""The fastest kettle that holds a litre, in each model, and each such design boiled again as a field."""

import math
from typing import Any, NamedTuple

from simmerx import Case, Result, Solver, optimise
from simmerx.studies.papers.kettle.models import Design, field, lumped, with_shell
from simmerx.studies.papers.kettle.shell import seconds
from simmerx.studies.papers.kettle.tables import TABLE_8, Boils
from simmerx.studies.papers.study import MISPRINT, Check, Comm, Excuse, compare

# The paper bounds the wall and the angle from above. A wall of 0.5 mm is the thinnest that it tries.
_WALL = {"thickness": ["0.5 mm", "5 mm"]}
# The volume's limit always binds, so the more costly models take their height from it and need no constraint.
_ONE_LITRE = {
    "volume": "1 L",
    "height": "3 * volume / (pi * (radius^2 + radius * top_radius + top_radius^2))",
    "angle": "atan2(height, radius - top_radius)",
}


class Best(NamedTuple):
    case: Case
    design: Design
    time: float
    as_field: Result

    @property
    def shortfall(self) -> float:
        """How far the model's own time falls short of the field's, as a fraction of that."""
        return 1 - self.time / seconds(self.as_field)


def fastest_lumped(comm: Comm) -> Best:
    """The paper's own problem, from its first experiment."""
    variables = {"height": ["0.03 m", "0.3 m"], "diameter": ["0.1 m", "0.3 m"], "angle": ["45 deg", "90 deg"]}
    limits = {"volume": {"at_least": "1 L"}, "top_radius": {"at_least": "1 mm"}}
    return _fastest(lumped(), comm, variables=variables | _WALL, constraints=limits, starts=2)


def fastest_with_shell(start: Design, comm: Comm) -> Best:
    return _fastest_litre(start.applied_to(with_shell()), comm)


def fastest_field(start: Design, comm: Comm) -> Best:
    return _fastest_litre(start.applied_to(field()), comm)


def _fastest_litre(case: Case, comm: Comm) -> Best:
    top = {"top_radius": f"{case.parameters['top_radius'].value} m"}
    # Fixed steps make the time a smooth function of the design.
    case = case.with_values(_ONE_LITRE | top | {"time.tolerance": None, "time.step": "5 s"})
    variables = {"diameter": ["0.1 m", "0.2 m"], "top_radius": ["0.02 m", "0.07 m"]}
    return _fastest(case, comm, variables=variables | _WALL, starts=1)


def _fastest(case: Case, comm: Comm, **problem: Any) -> Best:
    optimum = optimise(case.with_values({"optimise": {"minimise": "boiling_time", **problem}}), comm)
    design = Design(**{name: optimum.case.parameters[name].value for name in Design._fields})
    design = design._replace(angle=math.degrees(design.angle))
    return Best(optimum.case, design, optimum.objective, Solver(comm).solve(design.applied_to(field())))


def lossless_time(best: Best, solver: Solver) -> float:
    return seconds(solver.solve(best.design.applied_to(lumped()).with_values({"links": None, "nodes.room": None})))


def paper_optimum_checks(best: Best, boils: Boils, solver: Solver) -> list[Check]:
    printed = boils[TABLE_8.design]
    litres = 1e3 * printed["volume"]
    return [
        compare(
            "table8_is_optimum",
            1,
            printed["boiling_time"] <= 1.01 * best.time,
            "",
            note="The claim that Table 8 is the fastest kettle of at least 1 L.",
            excuse=Excuse(
                MISPRINT,
                f"It holds {litres:.2f} L, and the time goes with the volume.",
                holds=abs(printed["boiling_time"] / litres / best.time - 1) < 0.05,
            ),
        ),
        compare("optimum_time", None, best.time, "s", note="The paper's model, with at least 1 L."),
        compare("lossless_time", None, lossless_time(best, solver), "s", note="The same litre with no losses at all."),
        compare("optimum_time_field", None, seconds(best.as_field), "s", note="That optimum, boiled as a field."),
    ]


def shell_optimum_checks(shell: Best, meshed: Best) -> list[Check]:
    return [
        compare("shell_optimum_time", None, shell.time, "s", note="The optimum with the steel as two bodies."),
        compare("shell_optimum_time_field", None, seconds(shell.as_field), "s", note="That one, boiled as a field."),
        compare("field_optimum_time", None, seconds(meshed.as_field), "s", note="The optimum of the field itself."),
    ]
