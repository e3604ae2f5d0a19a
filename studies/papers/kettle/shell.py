"""What the heat capacity of the steel changes, in the paper's first experiment."""

from typing import NamedTuple

from simmerx import Result, Solver
from simmerx.studies.papers.kettle.models import field, lumped, massless, with_shell
from simmerx.studies.papers.kettle.tables import BASE
from simmerx.studies.papers.study import Check, verify

THICKNESSES = (0.0005, 0.001, 0.002, 0.003)  # those of Table 5
_AGREEMENT = 0.005  # the models differ only by the shell's corners and its larger outer face


class Models(NamedTuple):
    """One design, boiled in each model."""

    paper: Result
    massless_field: Result
    shell: Result
    field: Result


def boil_each_way(solver: Solver, thickness: float) -> Models:
    design = BASE._replace(thickness=thickness)
    cases = (lumped(), massless(field()), with_shell(), field())
    return Models(*(solver.solve(design.applied_to(case)) for case in cases))


def seconds(result: Result) -> float:
    return result.outputs["boiling_time"]


def shell_checks(walls: dict[float, Models]) -> list[Check]:
    first = walls[BASE.thickness]
    gap = max(abs(seconds(each.massless_field) / seconds(each.paper) - 1) for each in walls.values())
    figures = {
        "field_time_massless": (seconds(first.massless_field), "s", "Experiment 1 as a field, with massless steel."),
        "field_gap_massless": (100 * gap, "%", "Its largest gap from the paper's model, over the walls of Table 5."),
        "field_time": (seconds(first.field), "s", "Experiment 1 as a field, with the steel's heat capacity."),
        "shell_time": (seconds(first.shell), "s", "The same with the steel as two lumped bodies."),
    }
    # Without the steel's mass the field must give the paper's time, and with it the time of the two bodies.
    agree = {"massless": gap < _AGREEMENT, "time": abs(seconds(first.shell) / seconds(first.field) - 1) < _AGREEMENT}
    return [
        verify(name, value, unit, agree[name.split("_")[-1]], note) for name, (value, unit, note) in figures.items()
    ]
