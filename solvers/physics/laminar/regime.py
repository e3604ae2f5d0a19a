"""Whether a flow is laminar at all, and what to use where it is not."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.laminar_scales import LaminarScales, density_deficit
from simmerx.runtime.errors import InputError, SolveError
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.equations.terms import Homotopy
from simmerx.solvers.physics.laminar.flow import LaminarFlow

# The usual ends of the laminar range: on an upright wall, and in a pipe.
_LAMINAR_RAYLEIGH, _LAMINAR_REYNOLDS = 1e9, 2300.0
# Up to these Newton's method converges from rest.
_MILD_RAYLEIGH, _MILD_GRASHOF, _MILD_REYNOLDS = 1e4, 2e4, 100.0
_STABLE_REYNOLDS = 20.0  # no forced flow is unstable below this
# Oscillations are sought beyond these numbers; and a wake's at about this angular frequency, over U / D.
_SHEDDING_REYNOLDS, _WAVY_GRASHOF, _SHEDDING = 100.0, 2e6, 8.0
_LEAST_RAYLEIGH = 1e3  # assumed in the test of stability, for heat that the estimate knows nothing of
_VISCOUS_GROWTH = 1 / 20  # a bound on the growth rate of convection, over g' L / ν
_BRIEF = 5.0  # a run shorter than so many times √(L/g') ends before turbulence can set in
_BOUSSINESQ = 0.3  # Δρ/ρ, beyond which one density for the inertia errs by over a per cent or so
_BACKFLOW = 0.01  # of what passes the outlets
_GAS = 50.0  # kg/m³: no liquid is so light


def _other_model(scales: LaminarScales, buoyant: bool) -> str:
    if not buoyant:
        return 'For a pipe or a channel use flow = "duct"; for a stirred volume, flow = "potential" with `mixing`.'
    if scales.density < _GAS:
        return 'Use flow = "cavity" for an enclosed gas, or flow = "stratified" for a room or a tall space.'
    return 'Use flow = "stratified" for a tank, a kettle or a bath; or flow = "cavity" for a gas between walls.'


def refuse_turbulent(case: Case, key: str, scales: LaminarScales) -> None:
    """Spare the user a long wait for a flow that is far beyond the laminar range."""
    brief = case.time is not None and case.time.end**2 * scales.reduced_gravity < _BRIEF**2 * scales.buoyant_length
    for name, number in (("reynolds", scales.reynolds), ("rayleigh", 0.0 if brief else scales.rayleigh)):
        if number > getattr(case.limits, name):
            cause = f"the loads give a {name.title()} number of about {number:.2g}, far beyond the laminar range"
            remedy = f"{_other_model(scales, name == 'rayleigh')} To try all the same, raise limits.{name}."
            raise InputError(cause, remedy, f"{key}.flow")


def homotopy_for(key: str, scales: LaminarScales, buoyant: bool, velocity: slice) -> Homotopy:
    """Easing raises the viscosity and the conductivity alike, which leaves speeds and temperatures much as they are."""
    prandtl, length = scales.kinematic_viscosity / scales.diffusivity, scales.buoyant_length
    by_buoyancy = math.sqrt(scales.rayleigh / min(_MILD_RAYLEIGH, _MILD_GRASHOF * prandtl))
    by_inertia = scales.reynolds / _MILD_REYNOLDS
    rates = [scales.forced_speed / scales.diameter if scales.reynolds > _STABLE_REYNOLDS else 0.0]
    if buoyant:
        pull = max(scales.rayleigh, _LEAST_RAYLEIGH) * scales.kinematic_viscosity * scales.diffusivity / length**3
        rates.append(min(math.sqrt(pull / length), _VISCOUS_GROWTH * pull * length / scales.kinematic_viscosity))
    failure = functools.partial(_no_steady_flow, key, scales, by_buoyancy > by_inertia)
    shedding = _SHEDDING * rates[0] * (scales.reynolds > _SHEDDING_REYNOLDS)
    waves = rates[-1] * (scales.rayleigh > _WAVY_GRASHOF * prandtl)
    return Homotopy(max(by_buoyancy, by_inertia), max(rates), failure, velocity, max(shedding, waves))


def _no_steady_flow(key: str, scales: LaminarScales, buoyant: bool, easing: float) -> SolveError:
    name, number, power = ("Rayleigh", scales.rayleigh, 2) if buoyant else ("Reynolds", scales.reynolds, 1)
    cause = f"no stable, steady, laminar flow was found at a {name} number of about {number:.2g}"
    if 1 < easing < math.inf:
        cause += f"; the last was at {number / easing**power:.2g}"
    remedy = "It may never settle: add a [time] section. Or the mesh is too coarse for it, or it is turbulent."
    return SolveError(cause, f"{remedy} {_other_model(scales, buoyant)}", f"{key}.flow")


class Regime(Stateful):
    """The greatest dimensionless numbers that a flow has reached, and warnings of what they mean."""

    saved = ("rayleigh", "reynolds", "deficit", "speed", "volumes", "disturbed")

    def __init__(self, flow: LaminarFlow, homotopy: Homotopy) -> None:
        self._flow, self._homotopy = flow, homotopy
        self.rayleigh, self.reynolds, self.deficit, self.speed = 0.0, flow.scales.reynolds, 0.0, 0.0
        self.volumes: dict[str, list[float]] = {}  # per outlet with no temperature: what has left, and come back
        self.disturbed: float | None = None
        elements = flow.elements
        self._rows = np.unique(elements.space.cell_unknowns[elements.cells])
        self._widths = [
            2 * np.ptp(elements.bounds(elements.positions[each.sides]), axis=1).max() for each in flow.border.openings
        ]

    def accept(self, reading: Reading, duration: float) -> None:
        flow, scales, elements = self._flow, self._flow.scales, self._flow.elements
        layout, velocity = elements.space.layout, flow.velocity(reading.T)
        self.disturbed = self.disturbed or self._homotopy.disturbed
        self.speed = max(self.speed, layout.norm(np.linalg.norm(velocity, axis=1)))
        self.deficit = max(self.deficit, density_deficit(flow.fluid.material, *layout.extremes(reading.T[self._rows])))
        damping = scales.kinematic_viscosity * scales.diffusivity
        self.rayleigh = flow.fluid.gravity * self.deficit * scales.buoyant_length**3 / damping
        for opening, width in zip(flow.border.openings, self._widths, strict=True):
            outward, areas = elements.outward(opening.sides, velocity), elements.areas[opening.sides]
            leaving, entering, area = layout.sum([outward.clip(min=0).sum(), -outward.clip(max=0).sum(), areas.sum()])
            speed = max(leaving, entering) / area if area else 0.0
            self.reynolds = max(self.reynolds, float(speed * min(scales.diameter, width) / scales.kinematic_viscosity))
            if opening.kind == "outflow" and opening.entering is None:
                left, entered = self.volumes.get(opening.body[1], (0.0, 0.0))
                self.volumes[opening.body[1]] = [left + float(duration * leaving), entered + float(duration * entering)]

    def figures(self) -> dict[str, Any]:
        """For the report."""
        scales = self._flow.scales
        return {
            "Rayleigh": self.rayleigh,
            "Reynolds": self.reynolds,
            "Prandtl": scales.kinematic_viscosity / scales.diffusivity,
            "Rayleigh's length (m)": scales.buoyant_length,
            "hydraulic diameter (m)": scales.diameter,
            "top speed (m/s)": self.speed,
        }

    def warnings(self) -> Iterator[str]:
        key, scales = f"{self._flow.circuit.key}.flow", self._flow.scales
        for name, number, end in (
            ("Rayleigh", self.rayleigh, _LAMINAR_RAYLEIGH),
            ("Reynolds", self.reynolds, _LAMINAR_REYNOLDS),
        ):
            if number > end:
                yield (
                    f"{key}: the {name} number reaches {number:.2g}, beyond the laminar range, which ends near "
                    f"{end:.2g}. A turbulent flow would carry more heat. {_other_model(scales, name == 'Rayleigh')}"
                )
        if period := self._homotopy.period:
            yield (
                f"{key}: this steady flow is unstable. The real one would oscillate, at first with a period of about "
                f"{period:.2g} s, and may pass more or less heat. Add a [time] section to follow it."
            )
        if self.disturbed:
            yield (
                f"{key}: the fluid lay at rest though that was unstable, and was given a small push at "
                f"{self.disturbed:.3g} s. When a real one starts to move depends on what disturbs it."
            )
        if self.deficit > _BOUSSINESQ:
            yield (
                f"{key}: the density varies by {100 * self.deficit:.0f} %, but the flow is taken to keep its volume "
                "(Boussinesq's approximation). Speeds and heat flows are only rough."
            )
        passed = sum(left + entered for left, entered in self.volumes.values())
        for name, (_, entered) in self.volumes.items():
            if entered > _BACKFLOW * passed and self.speed > 1e-9 * scales.diffusivity / scales.diameter:
                yield (
                    f"boundaries.{name}.outflow: fluid flows in here ({100 * entered / passed:.2g} % of all that "
                    'passes), at whatever temperature it finds. Give outflow = { temperature = "..." }, or lengthen '
                    "the outlet."
                )
