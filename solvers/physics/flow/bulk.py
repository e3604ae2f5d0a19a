"""The bulk temperature at a boundary: what a bucket under it would hold."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.outputs import Output
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.problem import Gauge, Problem

# From a state and a mask of a circuit's sides, to samples on those sides: the outward flow of each in m³/s, and
# the temperature of what passes. Each sample is on one rank only. All ranks call it together.
type Passage = Callable[[Reading, NDArray], tuple[NDArray, NDArray]]


def offer_bulk(problem: Problem, passages: list[tuple[Circuit, Passage]]) -> None:
    """Make `bulk` outputs readable. While nothing flows, one gives the mean by area."""
    space, layout = problem.meshed, problem.meshed.layout

    def gauge(output: Output, key: str) -> Gauge:
        _, name = problem.names.resolve(output.subject, "bulk", key)
        facets = space.domain.boundaries.get(name, np.empty(0, int))
        found = [(circuit, passage, np.isin(circuit.facets, facets)) for circuit, passage in passages]
        found = [(circuit, passage, sides) for circuit, passage, sides in found if space.any(sides)]
        walls = ("wall", "free", "temperature")
        if not any(c.kind == "given" or space.any(sides & ~c.sides_of(*walls)) for c, _, sides in found):
            raise InputError(f"no fluid passes through '{name}'", "Name an inlet or an outlet, or use mean.", key)
        patch = space.boundary(name)

        def read(reading: Reading) -> float:
            samples = [passage(reading, sides) for _, passage, sides in found]
            flows, temperatures = (np.concatenate([np.ravel(each[part]) for each in samples]) for part in (0, 1))
            # Where fluid passes both ways, the main stream counts.
            weights = np.maximum(np.copysign(1.0, layout.sum(flows.sum())) * flows, 0.0)
            weighted, total = layout.sum([weights @ temperatures, weights.sum()])
            if total > 0:
                return float(weighted / total)
            return float(layout.sum(patch.weights @ reading.T[patch.index]) / patch.measure)

        return read

    problem.gauges["bulk"] = gauge
