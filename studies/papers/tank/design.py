"""The cheapest tank: the paper's minimum, its sensitivities, and the design that agrees with its own simulation."""

from collections.abc import Mapping
from typing import NamedTuple

from simmerx import Optimum, SolveError, Solver, optimise
from simmerx.studies.papers.study import Check, Comm, compare
from simmerx.studies.papers.tank.day import Day, case_named, column_of, simulate

PRINTED_MEAN = 49.3
_PRINTED_SIZES = {"r1": 0.2843, "r2": 0.3276, "H1": 0.1074, "H2": 0.0486, "L": 0.8860}
_AGREEMENT, _MOST_ROUNDS = 0.002, 8


class Limit(NamedTuple):
    """A row of Table 3: the constraint as the case has it, raised by `step`, and the two printed figures."""

    output: str
    raised: dict[str, str]
    step: float
    unit: str
    sensitivity: float
    rate: float


LIMITS = {
    "G1": Limit("volume", {"equals": "226 L"}, 1e-3, "RM/m^3", 3888.53, 3886.36),
    "G2": Limit("side", {"at_most": "31 W"}, 1.0, "RM/W", -4.89, -4.72),
    "G3": Limit("top", {"at_most": "5 W"}, 1.0, "RM/W", -13.18, -10.68),
    "G4": Limit("bottom", {"at_most": "5 W"}, 1.0, "RM/W", -6.12, -4.93),
}


class Round(NamedTuple):
    """The optimum for an `assumed` mean in °C, and the day that it then has."""

    assumed: float
    best: Optimum
    day: Day


def cheapest(comm: Comm, mean: float = PRINTED_MEAN) -> Optimum:
    return optimise(case_named("cost").with_values({"T_mean": f"{mean!r} degC"}), comm)


def rates(best: Optimum, comm: Comm) -> dict[str, float]:
    """The change in the least cost per unit of each limit, by optimising again."""
    case = case_named("cost")
    found = {}
    for name, limit in LIMITS.items():
        moved = optimise(case.with_values({f"optimise.constraints.{limit.output}": limit.raised}), comm)
        found[name] = (moved.objective - best.objective) / limit.step
    return found


def self_consistent(comm: Comm) -> list[Round]:
    """Optimise and simulate in turn, until the tank has the mean that it was designed for."""
    rounds: list[Round] = []
    while len(rounds) < _MOST_ROUNDS:
        assumed = rounds[-1].day.overall if rounds else PRINTED_MEAN
        best = cheapest(comm, assumed)
        rounds.append(Round(assumed, best, simulate(column_of(best.variables), comm)))
        if abs(rounds[-1].day.overall - assumed) < _AGREEMENT:
            return rounds
    raise SolveError("the tank's design and its simulation do not come to agree", "Run simmerx doctor.")


def lumped_losses(best: Optimum, temperature: str, comm: Comm) -> dict[str, float]:
    """Eqs. 11 to 13, with all the water at one temperature."""
    return Solver(comm).solve(best.case.with_values({"T_mean": temperature, "T_top": temperature})).outputs


def design_checks(best: Optimum, moved: Mapping[str, float]) -> list[Check]:
    sizes = {**best.variables, "r2": best.outputs["r2"]}
    note = "With the mean at 49.3 °C. Eq. 2 lacks the exponent −1 that Eqs. 11 to 13 have."
    checks = [compare("cost", 1321.66, best.objective, "RM", within=0.01, note=note)]
    checks += [compare(name, printed, sizes[name], "m", within=1e-4) for name, printed in _PRINTED_SIZES.items()]
    for name, limit in LIMITS.items():
        multiplier, within = best.multipliers[limit.output], 0.5 if name == "G1" else 0.01
        checks.append(compare(f"sensitivity_{name}", limit.sensitivity, multiplier, limit.unit, within=within))
    for name, limit in LIMITS.items():
        within, note = (0.5, "The limit raised by 1 L.") if name == "G1" else (0.01, "The limit raised by 1 W.")
        checks.append(compare(f"rate_{name}", limit.rate, moved[name], limit.unit, within=within, note=note))
    return checks
