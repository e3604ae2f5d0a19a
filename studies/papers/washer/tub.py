"""The tub as two nodes, against the tub as a field."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx import Case, Result, Solver
from simmerx.studies.papers.study import Check, verify
from simmerx.studies.papers.washer.models import BODIES, network, with_tub_as_field

_EVERY = 300.0  # s
_SAME = 0.05  # K: what the time steps and the mesh may leave between two models that must agree


class Pair(NamedTuple):
    nodes: Result
    field: Result

    @property
    def times(self) -> NDArray:
        """Those on which both runs land."""
        return np.arange(0, (self.nodes.time or 0) + 1, _EVERY)

    def gap(self, body: str) -> NDArray:
        """The field's temperature less the network's. For a part of the tub, that of its outer face."""
        lumped, meshed = (np.interp(self.times, each.history["time"], each.history[f"{body}_T"]) for each in self)
        return meshed - lumped

    def largest_gap(self, *bodies: str) -> float:
        return max(float(np.abs(self.gap(body)).max()) for body in bodies)

    @property
    def excess_loss(self) -> float:
        return self.nodes.outputs["lost"] / self.field.outputs["lost"] - 1


def recorded(case: Case) -> Case:
    """With steps that land on the times at which the two models are compared."""
    return case.with_values({"time.record_every": _EVERY})


def solve_both(solver: Solver, case: Case, mesh_size: str | None = None) -> Pair:
    case = recorded(case)
    meshed = with_tub_as_field(case)
    return Pair(solver.solve(case), solver.solve(meshed.with_values({"mesh.size": mesh_size}) if mesh_size else meshed))


def solve_conducting(solver: Solver) -> Pair:
    """A tub that conducts so well that it has one temperature: the two models must then agree."""
    return solve_both(solver, network().with_values({"materials.plastic.conductivity": "1e7 W/(m K)"}), "80 mm")


def tub_checks(plastic: Pair, conducting: Pair) -> list[Check]:
    figures = {
        "field_gap_conducting": (
            conducting.largest_gap(*BODIES),
            "K",
            "The largest gap in any body, read every 5 min, between network and field if the tub conducts perfectly.",
        ),
        "field_gap_water": (plastic.largest_gap("water"), "K", "The largest gap in the water, with the plastic tub."),
        "field_gap_lower_tub": (plastic.largest_gap("lower_tub"), "K", "The same in the lower tub's outer face."),
        "field_gap_upper_tub": (plastic.largest_gap("upper_tub"), "K", "The same in the upper tub's outer face."),
        "field_excess_loss": (100 * plastic.excess_loss, "%", "How much more the network loses to the room in 3 h."),
    }
    holds = conducting.largest_gap(*BODIES) < _SAME  # or none of the gaps means anything
    return [verify(name, value, unit, holds, note) for name, (value, unit, note) in figures.items()]
