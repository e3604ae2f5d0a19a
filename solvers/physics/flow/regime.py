"""Whether a potential or a Stokes flow is a fair model at the case's Reynolds number."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.materials.fluids import fluid
from simmerx.model.materials.identity import fluid_name
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.physics.flow.flow_field import Stream
from simmerx.solvers.physics.flow.fluid_cells import Flow
from simmerx.solvers.physics.property_curves import curve

_TURBULENT = 2300.0  # the Reynolds number at which a pipe's flow ceases to be laminar
_INERTIAL = 3.0  # inertia over viscous force, beyond which bends and steps change a laminar flow's heat transfer
_SLENDER = 4.0  # the length, in hydraulic diameters, from which a fluid is a channel rather than a vessel


def viscosity_of(case: Case, material: str) -> Callable[[Any], Any] | None:
    """In Pa s, as a function of T. A flowing material with water's other properties has water's."""
    if (own := case.material(material).viscosity) is not None:
        return curve(own)
    name = fluid_name(material, case.materials, flows=True)
    return fluid(name).viscosity if name else None


class Regime(Stateful):
    """Follows the greatest Reynolds number of a computed flow in 2D or 3D, and warns if its model does not hold."""

    saved = ("reynolds",)

    def __init__(self, stream: Stream) -> None:
        self._stream, self.reynolds = stream, 0.0
        cells, circuit, case = stream.fluid, stream.circuit, stream.problem.case
        walls, inner = ~circuit.sides_of("inflow", "outflow"), cells.space.faces.interior[circuit.facets]
        self._volume, area = cells.layout.sum([cells.weights.sum(), cells.side_areas[walls].sum()])
        if cells.space.dimension == 2 and case.geometry and case.geometry.flat_faces():
            area += self._volume * sum(case.geometry.flat_faces().values())
        self._diameter = 4 * self._volume / area if area else 0.0
        self._heated = cells.space.any(walls & (inner | circuit.sides_of("wall", "temperature")))
        self._heated |= any(each.on in cells.space.domain.boundaries for each in case.heaters.values())
        self._viscosity = viscosity_of(case, stream.sections[0].material)
        self._speeds = [self._mean(np.linalg.norm(flow.velocity, axis=2)) for flow, _ in stream.at(0.0)]

    def _mean(self, values: Any) -> float:
        return float(self._stream.fluid.layout.sum((self._stream.fluid.weights * values).sum()) / self._volume)

    def accept(self, reading: Reading, duration: float) -> None:
        stream, cells = self._stream, self._stream.fluid
        speed = np.abs([factor for _, factor in stream.at(reading.time)]) @ self._speeds
        if duration and speed and self._viscosity is not None:
            T = np.mean(cells.layout.extremes(reading.T[cells.rows]))
            self.reynolds = max(
                self.reynolds, float(curve(stream.density)(T) * speed * self._diameter / self._viscosity(T))
            )

    def _bending(self, flow: Flow, speed: float) -> float:
        """The mean of |u·∇u|, over the speed squared per diameter. It is zero in a straight channel."""
        cells = self._stream.fluid
        along = cells.mapped.along(flow.velocity, cells.order) @ flow.nodal
        return self._mean(np.linalg.norm(along, axis=2)) * self._diameter / speed**2

    def warnings(self) -> Iterator[str]:
        stream, key = self._stream, self._stream.circuit.key
        if any(each.mixing for each in stream.sections):  # it stands for all the motion that is not modelled
            return
        kind, number = stream.circuit.kind, f"{key}: the Reynolds number is {self.reynolds:.3g}"
        # For a unit rate, the mean speed times the volume is the length of the way.
        slender = max(self._speeds) * self._volume > _SLENDER * self._diameter
        if self.reynolds > _TURBULENT:
            yield (
                f'{number}, so the flow is turbulent, which flow = "{kind}" is not. For a pipe or a channel use '
                'flow = "duct"; for a vessel, add a mixing conductivity.'
            )
        elif kind == "stokes" and self._heated:
            bending = max(map(self._bending, (flow for flow, _ in stream.at(0.0)), self._speeds))
            if bending * self.reynolds / 32 > _INERTIAL:  # a pipe's viscous force is 32 μU/D²
                yield (
                    f'{number}, and the flow turns or spreads, so its inertia matters. flow = "stokes" has none: use '
                    'flow = "laminar", or flow = "duct".'
                )
        elif self._heated and slender and not any(each.flow for each in stream.sections):
            yield (
                f"{key} is a channel, and its potential flow slips along the walls, which takes up too much heat. "
                'Use flow = "stokes" or flow = "duct"; or write flow = "potential" if that is meant.'
            )
