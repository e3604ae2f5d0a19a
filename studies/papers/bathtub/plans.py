"""Still water in three plans of equal area, and under bubbles (Eqs. 15 to 18 and 47)."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from simmerx import Result, Solver
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.drawing import Field, Page, Series, field_of
from simmerx.studies.papers.study import NOT_DETERMINABLE, Check, Comm, Excuse, compare, verify

PRINTED_VARIANCES = {"rectangle": 31.3317, "ellipse": 27.3059, "rounded_rectangle": 38.0605}
_AREA, _ASPECT, _CORNER, _DEPTH = 0.9, 2.5, 0.15, 0.5
_AIR, _START, _TAP = 298.0, 323.0, 338.0
_DECAY = 7000.0  # s: ρc/h
# The variance goes with perimeter / area × √time, which no likely bath changes by more than this factor.
_OTHER_BATHS = 4.0


class Plan(NamedTuple):
    result: Result
    field: Field


def _geometry(form: str) -> dict[str, Any]:
    """The keys for a plan of the common area and proportions."""
    box = {"ellipse": 4 * _AREA / math.pi, "rounded_rectangle": _AREA + (4 - math.pi) * _CORNER**2}.get(form, _AREA)
    keys = {"form": form, "length": math.sqrt(box * _ASPECT), "width": math.sqrt(box / _ASPECT)}
    return keys | ({"corner_radius": _CORNER} if form == "rounded_rectangle" else {})


def solve_plan(form: str, comm: Comm, values: Mapping[str, Any] | None = None) -> Plan:
    keys = {f"geometry.{key}": value for key, value in _geometry(form).items()}
    result = Solver(comm).solve(case_named("plan").with_values({**keys, **(values or {})}))
    return Plan(result, field_of(result))


def solve_plans(comm: Comm) -> dict[str, Plan]:
    plans = {form: solve_plan(form, comm) for form in PRINTED_VARIANCES}
    return plans | {"bubbles": solve_plan("rectangle", comm, {"h_surface": 0})}


def decay_time(plan: Plan) -> float:
    """Of the excess over the air, far from wall and tap."""
    return (plan.result.time or 0) / math.log((_START - _AIR) / (plan.result.outputs["middle"] - _AIR))


def ranking(plans: Mapping[str, Plan]) -> list[str]:
    """The most even first."""
    return sorted(PRINTED_VARIANCES, key=lambda form: plans[form].result.outputs["variance"])


def plan_checks(plans: Mapping[str, Plan]) -> list[Check]:
    outputs = {name: plan.result.outputs for name, plan in plans.items()}
    missing = "The paper gives no sizes, tap or time. Here: 0.9 m², 0.5 m deep, a tap of 30 mm radius, 1500 s."
    order = ", ".join(form.replace("_", " ") for form in ranking(plans))
    decay = decay_time(plans["rectangle"])

    def variance(form: str) -> Check:
        printed, ours = PRINTED_VARIANCES[form], outputs[form]["variance"]
        unknown = Excuse(NOT_DETERMINABLE, missing, holds=printed / _OTHER_BATHS < ours < printed * _OTHER_BATHS)
        return compare(f"variance_{form}", printed, ours, "K^2", within=0.01, excuse=unknown)

    return [
        *map(variance, PRINTED_VARIANCES),
        compare("ellipse_most_even", 1, ranking(plans)[0] == "ellipse", "", note=f"From the most even: {order}."),
        verify("decay_time", decay, "s", abs(decay / _DECAY - 1) < 0.01, "Far from wall and tap; ρc/h is 7000 s."),
        compare("mean_plain", None, outputs["rectangle"]["mean"], "K", note="The rectangle after 1500 s."),
        compare("mean_bubbles", None, outputs["bubbles"]["mean"], "K", note="The same with h = 0 on the surface."),
    ]


def draw_plans(plans: Mapping[str, Plan], page: Page) -> None:
    page.heading("Still water in plan")
    labels = {name: name.replace("_", " ").replace("bubbles", "rectangle with bubbles") for name in plans}
    for name, plan in plans.items():
        caption = f"The {labels[name]} after 1500 s"
        page.field(plan.field, None, caption, limits=(_AIR, _TAP), wide=False, brief=True)
    histories = {labels[name]: plan.result.history for name, plan in plans.items()}
    for output, title, caption in (
        ("variance", "variance (K²)", "The variance comes from the cold rim, so it follows the perimeter."),
        ("mean", "mean temperature (K)", "Bubbles stop the surface's loss, and leave the wall's."),
    ):
        curves = [Series(label, history["time"], history[output]) for label, history in histories.items()]
        page.chart(curves, "time (s)", title, caption)
    outputs = {labels[name]: plan.result.outputs for name, plan in plans.items()}
    page.table(
        (
            [label, f"{each['edge'] / _DEPTH:.3f}", f"{each['mean']:.2f}", f"{each['variance']:.2f}"]
            for label, each in outputs.items()
        ),
        ["plan", "perimeter (m)", "mean (K)", "variance (K²)"],
    )
