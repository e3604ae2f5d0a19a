"""The least water that keeps a bath warm (Eqs. 44 to 46), in the paper's terms and in more realistic ones."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from simmerx import Case, Optimum, optimise
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.bathtub.shapes import PRISMOID_BOUNDS
from simmerx.studies.papers.study import CORRECTED, MISPRINT, Check, Comm, Excuse, compare

LIMIT = 319.0
DALTON = {"law": "dalton", "humidity": 0.5}
_MASS = 100.0
# The later and faster the tap runs, the less water it needs. So the paper's rate can only have been a bound.
_RATE = {"rate": ["0.001 kg/s", "0.043 kg/s"]}


class Bath(NamedTuple):
    """`dalton` puts real evaporation in place of 1120 W/m². `always` holds the limit throughout."""

    duration: float = 1500.0
    dalton: bool = False
    always: bool = False

    def __str__(self) -> str:
        losses, rule = "Dalton's law" if self.dalton else "1120 W/m²", "always" if self.always else "at the end"
        return f"{losses}, {self.duration:g} s, {LIMIT:g} K {rule}"


class Answers(NamedTuple):
    """To the first problem, over the tap's rate and start; and to the second, over the shape and the start."""

    tap: Optimum
    shape: Optimum


PAPER = Bath()
# With real evaporation the paper's bath is too short to need any water, so a longer one follows it.
BATHS = (PAPER, Bath(always=True), Bath(dalton=True), Bath(3600.0, True), Bath(3600.0, True, True))


def mixed_case(bath: Bath) -> Case:
    values: dict[str, Any] = {"duration": bath.duration}
    if bath.dalton:
        values |= {
            "fixed_loss": "100*sides",
            "nodes.air": {"temperature": "298 K"},
            "links.vapour": {"between": ["water", "air"], "evaporation": {"area": "surface", **DALTON}},
        }
    return case_named("mixed").with_values(values)


def least_water(bath: Bath, comm: Comm) -> Answers:
    def least(case: Case, variables: Mapping[str, list[str]]) -> Optimum:
        section = {
            "minimise": "added",
            "variables": {**variables, "start": ["0 s", f"{bath.duration} s"]},
            "constraints": {name: {"at_least": f"{LIMIT} K"} for name in ("mean", "at_opening")[: 1 + bath.always]},
            "starts": 1,
        }
        return optimise(case.with_values({"optimise": section}), comm)

    # In its first problem the paper rounds the prismoid's loss.
    tap = least(mixed_case(bath).with_values({} if bath.dalton else {"fixed_loss": 1225}), _RATE)
    sizes = {name: [f"{end} m" for end in bounds] for name, bounds in PRISMOID_BOUNDS.items()}
    return Answers(tap, least(mixed_case(bath).with_values(tap.variables), sizes))


def _end_by_eq45(start: float, loss: float) -> float:
    """When a bath whose tap opens at `start` is back at the limit, by the paper's closed form."""
    rate, specific_heat, first, tap = 0.043, 4200.0, 323.0, 338.0
    settled = tap - loss / (specific_heat * rate)
    at_opening = first - loss * start / (specific_heat * _MASS)
    return start - _MASS / rate * math.log((LIMIT - settled) / (at_opening - settled))


def water_checks(answers: Mapping[Bath, Answers]) -> list[Check]:
    tap, shape = answers[PAPER]
    read = "With 0.043 kg/s and an end at 319 K, not the printed 0.430 kg/s and 320 K (or 318 K)."
    bounds = f"The printed sizes break Eq. 46's bounds on x₄ and x₅. Within them: {shape.outputs['loss']:.1f} W."
    start = shape.variables["start"]
    # The best tub within the bounds loses no more than the first problem's, which is within them too.
    holds = shape.outputs["loss"] <= tap.outputs["loss"] and abs(_end_by_eq45(start, shape.outputs["loss"]) - 1500) < 1
    checks = [
        compare("tap_start", 1454.5, tap.variables["start"], "s", within=0.2, note=read, agrees=CORRECTED),
        compare("water_total", 101.9641, _MASS + tap.objective, "kg", within=0.005, note=read, agrees=CORRECTED),
        compare(
            "tap_start_best_shape", 1435, start, "s", within=1, agrees=CORRECTED, excuse=Excuse(MISPRINT, bounds, holds)
        ),
    ]
    for bath, (tap, _) in answers.items():
        if bath != PAPER:
            name = "water_total" + "_dalton" * bath.dalton + "_hour" * (bath.duration == 3600) + "_always" * bath.always
            checks.append(compare(name, None, _MASS + tap.objective, "kg", note=f"{bath}."))
    return checks
