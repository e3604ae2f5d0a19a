"""What buoyancy changes: the trickle floats, and the overflow skims it off."""

from typing import Any, NamedTuple

from simmerx import Optimum, Result, Solver
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.bathtub.trickle import FULL_BATH
from simmerx.studies.papers.drawing import Page, Series
from simmerx.studies.papers.study import Check, Comm, compare, verify

# By name: how deep the tap's jet stirs the bath, in m. The last is all of it, which is the paper's assumption.
STIRRING = {"a still bath": 0.0, "stirred to 0.1 m": 0.1, "stirred throughout": 0.5}
_STRATIFIED = {
    "regions.water": {"material": "paper_water", "flow": "stratified"},
    "materials.paper_water.expansion": "4.6e-4 1/K",  # water's, at 323 K
    "outputs.overflow": {"bulk": "overflow"},
    "mesh.size": "150 mm",  # the levels do not depend on it
}


class Buoyancy(NamedTuple):
    """The full bath by each `STIRRING`, and well mixed; the paper's best plan in a still bath, and well mixed."""

    full: dict[str, Result]
    full_mixed: Result
    plan: Result
    plan_mixed: float

    def gap(self, name: str) -> float:
        """The stratified bath's mean less the well-mixed one's, at the end."""
        return self.full[name].outputs["mean"] - self.full_mixed.outputs["mean"]


def stratified_bath(solver: Solver, values: dict[str, Any], stirring: float = 0.0) -> Result:
    changes = _STRATIFIED | values | {"boundaries.tap.inflow.mixing": stirring}
    return solver.solve(case_named("trickle").with_values(changes))


def solve_buoyancy(full_mixed: Result, best: Optimum, comm: Comm) -> Buoyancy:
    solver = Solver(comm)
    full = {name: stratified_bath(solver, FULL_BATH, depth) for name, depth in STIRRING.items()}
    plan = {name: best.case.parameters[name].value for name in ("fixed_loss", "rate", "start")}
    return Buoyancy(full, full_mixed, stratified_bath(solver, plan), best.outputs["mean"])


def buoyancy_checks(found: Buoyancy) -> list[Check]:
    still, _, stirred = (found.full[name].outputs["mean"] for name in STIRRING)
    agrees = abs(stirred - found.full_mixed.outputs["mean"]) < 0.02
    return [
        compare("mean_stratified", None, still, "K", note="500 kg after 1500 s of the trickle, which floats."),
        verify("mean_stratified_stirred", stirred, "K", agrees, "The same, stirred throughout: Eq. 40 within 0.02 K."),
        compare("plan_stratified", None, found.plan.outputs["mean"], "K", note="The best plan's end, in a still bath."),
    ]


def buoyancy_finding(found: Buoyancy) -> str:
    still, shallow, _ = STIRRING
    return (
        f"With buoyancy the trickle floats, and leaves at {found.full[still].outputs['overflow']:.1f} K. After 1500 s "
        f"the full bath's mean is {found.gap(still):+.2f} K from Eq. 40, or {found.gap(shallow):+.2f} K "
        f"if the jet stirs 0.1 m. The paper's best plan then ends at {found.plan.outputs['mean']:.2f} K, and not at "
        f"{found.plan_mixed:.2f} K: it holds only for a bather who stirs."
    )


def draw_buoyancy(found: Buoyancy, page: Page) -> None:
    page.heading("What buoyancy changes")
    page.text(
        "The same full bath, stratified: it is mixed at each level, and overturns where the surface cools it. The "
        "tap's water is lighter than the bath's, and the overflow lies in the surface too."
    )
    mixed = Series(
        "well mixed", found.full_mixed.history["time"], found.full_mixed.history["mean"], "dashed", "#1d2530"
    )
    for output, caption in (("mean", "The mean, beside Eq. 40."), ("overflow", "The water that leaves.")):
        curves = [Series(name, each.history["time"], each.history[output]) for name, each in found.full.items()]
        page.chart([*curves, mixed], "time (s)", f"{output} (K)", caption)
