"""The trickle carried from tap to overflow in 3D (Eq. 13), beside the well-mixed bath (Eq. 40)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simmerx import Case, Optimum, Result, Solver
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.bathtub.water import DALTON, Answers, Bath
from simmerx.studies.papers.drawing import Field, Page, Series, field_of
from simmerx.studies.papers.study import Check, Comm, compare

MIXINGS = (1e2, 1e3, 1e4, 1e5)
# The prismoid with all the water that it holds, and the tap open throughout.
FULL_BATH = {"mass": "500 kg", "start": "0 s", "time.record_every": "100 s"}
_SHARED = ("x1", "x2", "x3", "x4", "x5", "fixed_loss", "rate", "start", "duration")
_SURFACES = ("surface", "tap", "overflow")


class Run(NamedTuple):
    case: Case
    result: Result
    field: Field


class Trickles(NamedTuple):
    """`stirred` goes by the mixing conductivity. `still` and `still_mixed` have the volumetric loss of Eq. 13."""

    mixed: Result
    stirred: dict[float, Run]
    still_mixed: Result
    still: Run

    def gap(self, mixing: float) -> float:
        """The field's mean less the well-mixed bath's, at the end."""
        return self.stirred[mixing].result.outputs["mean"] - self.mixed.outputs["mean"]


def _run(solver: Solver, values: Mapping[str, Any]) -> Run:
    result = solver.solve(case := case_named("trickle").with_values(values))
    return Run(case, result, field_of(result))


def stirred_baths(comm: Comm, mixings: Sequence[float] = MIXINGS) -> dict[float, Run]:
    solver = Solver(comm)
    return {mixing: _run(solver, {**FULL_BATH, "mixing": mixing}) for mixing in mixings}


def solve_trickles(comm: Comm) -> Trickles:
    mixed = case_named("mixed").with_values(FULL_BATH)
    still_mixed = mixed.with_values({"heaters.loss.power": "600 * mass/1000 * (298 - T)"})
    still = {"mixing": 0, "surface_flux": 0, "boundaries.side": None, "regions.water.source": "600 * (298 - T)"}
    return Trickles(
        Solver(comm).solve(mixed),
        stirred_baths(comm),
        Solver(comm).solve(still_mixed),
        _run(Solver(comm), FULL_BATH | still),
    )


def optimum_field(bath: Bath, best: Optimum, solver: Solver) -> Result:
    """The paper's 100 kg are spread through the tub, so that field and formula have one heat capacity."""
    values: dict[str, Any] = {name: best.case.parameters[name].value for name in _SHARED}
    if bath.dalton:
        values |= {f"boundaries.{name}.evaporation": {"ambient": "298 K", **DALTON} for name in _SURFACES}
    return solver.solve(case_named("trickle").with_values(values))


def trickle_checks(trickles: Trickles) -> list[Check]:
    full = "500 kg after 1500 s of the trickle"
    figures = {
        "mean_well_mixed": (trickles.mixed, f"{full}, by Eq. 40."),
        "mean_field_stirred": (trickles.stirred[MIXINGS[-1]].result, "The same in 3D, mixed by 10⁵ W/(m K)."),
        "mean_field_advection": (trickles.still.result, f"{full}, by Eq. 13 in 3D: its loss, and no mixing."),
    }
    return [compare(name, None, each.outputs["mean"], "K", note=note) for name, (each, note) in figures.items()]


def draw_trickles(trickles: Trickles, page: Page) -> None:
    page.heading("From tap to overflow, in 3D")
    page.text(
        "The best prismoid holds 500 kg. Its tap gives 0.043 kg/s at 338 K, and the flow is potential. Water that "
        "cools from above would overturn; here the mixing conductivity stands in for that, and for the bather."
    )
    stirred = {f"mixing {mixing:.0f} W/(m K)": run.result for mixing, run in trickles.stirred.items()}

    def curves(output: str, mixed: Result, fields: Mapping[str, Result]) -> list[Series]:
        lines = [Series(name, each.history["time"], each.history[output]) for name, each in fields.items()]
        return [*lines, Series("well mixed", mixed.history["time"], mixed.history["mean"], "dashed", "#1d2530")]

    page.chart(curves("mean", trickles.mixed, stirred), "time (s)", "mean (K)", "The mean, beside Eq. 40.")
    page.chart(curves("overflow", trickles.mixed, stirred), "time (s)", "overflow (K)", "The water that leaves.")
    mixings = list(trickles.stirred)
    gaps = [
        Series("mean less Eq. 40", mixings, np.abs([trickles.gap(mixing) for mixing in mixings]), "both"),
        Series("standard deviation", mixings, np.sqrt([each.outputs["variance"] for each in stirred.values()]), "both"),
    ]
    caption = "After 1500 s: the more mixing, the closer to Eq. 40."
    page.chart(gaps, "mixing conductivity (W/(m K))", "difference (K)", caption, log_x=True, log_y=True)
    still = curves("mean", trickles.still_mixed, {"field": trickles.still.result})
    page.chart(still, "time (s)", "mean (K)", "Eq. 13 with its advection terms: h = 600 W/(m³ K), and no mixing.")
    page.field(trickles.still.field, None, "Eq. 13, with no mixing")
    for mixing, run in trickles.stirred.items():
        page.field(run.field, None, f"Mixing {mixing:.0f} W/(m K)", wide=False, brief=True)


def draw_water(answers: Mapping[Bath, Answers], fields: Mapping[Bath, Sequence[Result]], page: Page) -> None:
    page.heading("The least water")
    page.text(
        "Problem 1 chooses the tap's rate and start, and problem 2 the shape and the start at that rate. Each optimum "
        "is solved again as a 3D field with a mixing conductivity of 1000 W/(m K). The paper's bath has only 100 kg "
        "of water, so the field's density is lowered to give it the same heat capacity."
    )
    rows = []
    for bath, pair in answers.items():
        for problem, best, field in zip((1, 2), pair, fields[bath], strict=True):
            rate, start = (best.case.parameters[name].value for name in ("rate", "start"))
            tap = [f"{rate:.4f}", f"{start:.1f}"] if best.objective > 1e-6 else ["–", "–"]
            off = best.outputs["mean"] - field.outputs["mean"]
            kelvin = (f"{T:.2f}" for T in (best.outputs["lowest"], best.outputs["mean"], field.outputs["coldest"]))
            rows.append([str(bath), problem, *tap, f"{best.objective:z.3f}", *kelvin, f"{off:+z.3f}"])
    header = ["bath", "problem", "rate (kg/s)", "start (s)", "added (kg)", "lowest (K)", "end (K)"]
    page.table(rows, [*header, "field's coldest spot (K)", "end less field's mean (K)"])
    for duration in dict.fromkeys(bath.duration for bath in answers):
        histories = {str(bath): pair[0].history for bath, pair in fields.items() if bath.duration == duration}
        curves = [Series(name, history["time"], history["mean"]) for name, history in histories.items()]
        page.chart(curves, "time (s)", "the field's mean (K)", f"Problem 1, for a bath of {duration:g} s.")
