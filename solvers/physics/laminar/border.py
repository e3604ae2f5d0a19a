"""What each side of a fluid's border is: a wall that is fixed, moves or slips, an inlet, or an outlet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Dirichlet
from simmerx.solvers.physics.flow.circuits import Circuit, Opening
from simmerx.solvers.physics.initial import signal_guesses
from simmerx.solvers.physics.laminar.inlet_profile import developed_profile
from simmerx.solvers.physics.laminar.taylor_hood import TaylorHood
from simmerx.solvers.problem import Problem

_ALIGNED = 1e-7  # the sine of the angle within which a face is normal to an axis
_GRAZING = 0.03  # the sine of the angle within which a velocity runs along a wall that the mesh only approximates
_TIMES = 12  # at which a wall's velocity is sampled


@dataclass(frozen=True)
class _Scheduled(Value):
    """A value times the region's schedule."""

    value: Value
    schedule: Value

    @property
    def variables(self) -> frozenset[str]:
        return self.value.variables | self.schedule.variables

    @property
    def signals(self) -> frozenset[str]:
        return frozenset().union(*(getattr(each, "signals", ()) for each in (self.value, self.schedule)))

    def __call__(self, at: Mapping[str, Any]) -> Any:
        return self.value(at) * self.schedule(at)


def _check_wetted(problem: Problem, name: str) -> None:
    """Refuse slip or a wall's velocity that no laminar flow would feel."""
    space, faces = problem.meshed, problem.meshed.faces
    laminar = np.array([problem.case.regions[each].flow == "laminar" for each in space.domain.region_names])
    facets = space.domain.boundaries.get(name, np.empty(0, int))
    low, high = faces.low[facets], faces.high[facets]
    if not space.any((laminar[low] | laminar[high]) & ((low != high) | ~faces.interior[facets])):
        key = f"boundaries.{name}.{'slip' if problem.case.boundaries[name].slip else 'wall_velocity'}"
        raise InputError("no laminar flow runs along this boundary", "Put it on the outside of the fluid.", key)


class Border:
    """Masks of the circuit's sides. All ranks make it together, and call every method together.

    Attributes:
        openings: Those through which fluid passes. `inlets` are their sides of given velocity, and `outlets` the rest.
        moving: By name, the sides with a wall_velocity.
        slipping: For each axis, the sides normal to it that slip; `oblique` are the others that do.
        fixed: The walls at rest.
    """

    def __init__(self, problem: Problem, circuit: Circuit, elements: TaylorHood) -> None:
        self._problem, self._circuit, self._elements = problem, circuit, elements
        space, sections = problem.meshed, problem.case.boundaries
        self.outlets, self.inlets = circuit.sides_of("outflow"), circuit.sides_of("inflow")
        slip, taken = elements.on_axis.copy(), self.outlets | self.inlets
        self.moving: dict[str, NDArray] = {}
        for name, section in sections.items():
            sides = np.isin(circuit.facets, space.domain.boundaries.get(name, ())) & ~elements.on_axis
            if not (section.slip or section.wall_velocity):
                continue
            if not space.any(sides):
                _check_wetted(problem, name)
                continue
            # An inlet or an outlet may be a part of a wall.
            sides &= ~taken | (self.inlets & bool(section.inflow))
            if space.any(sides & np.any([slip, *self.moving.values()], axis=0)) and section.wall_velocity:
                raise InputError(
                    "shares faces with a wall that slips or moves",
                    "Give each its own faces, with `where`.",
                    f"boundaries.{name}",
                )
            if section.slip:
                slip |= sides & ~np.any([taken, *self.moving.values()], axis=0)
            else:
                self.moving[name] = sides
        self.openings = [each for each in circuit.openings if each.kind in ("inflow", "outflow")]
        for name, sides in self.moving.items():
            if not sections[name].inflow:
                self._add_crossing(name, sides)
        self.fixed = ~np.any([taken, slip, *self.moving.values()], axis=0)
        self.slipping = [
            slip & (np.abs(np.delete(elements.directions, axis, axis=2)).max(axis=(1, 2)) < _ALIGNED)
            for axis in range(space.dimension)
        ]
        self.oblique = slip & ~np.any(self.slipping, axis=0)
        self.open = self.inlets | self.outlets
        # The sides that should pass nothing, but on which the elements' velocity need not be tangential.
        touched = elements.velocity.on(self.inlets)[elements.velocity.of_sides].any(axis=1)
        leaky = np.any([self.oblique, *self.moving.values()], axis=0) | (touched & bool(self.moving or space.any(slip)))
        self.leaky = leaky & ~self.open & ~elements.on_axis
        self._check_outlets()

    def _add_crossing(self, name: str, sides: NDArray) -> None:
        """Make an opening of a wall whose velocity crosses it."""
        case, elements = self._problem.case, self._elements
        section, sums = case.boundaries[name], np.zeros(3)
        at = dict(zip(AXES, np.moveaxis(elements.positions[sides], -1, 0), strict=False))
        at |= dict.fromkeys(signal_guesses(case), np.ones(()))
        for time in np.linspace(1e-3, 1, _TIMES) ** 1.1 * case.time.end if case.time else [0.0]:
            with np.errstate(all="ignore"):
                parts = [each({**at, "t": time}) + 0 * at["x"] for each in section.wall_velocity or ()]
            velocity = np.nan_to_num(np.stack(parts, axis=-1))
            # Side by side, as a velocity along a curved wall goes in and out of each flat facet.
            outward = (velocity * elements.normals[sides]).sum(axis=(1, 2))
            speed = np.linalg.norm(velocity, axis=2) * elements.areas[sides]
            sums += np.abs(outward).sum(), np.maximum(-outward, 0).sum(), speed.sum()
        crossing, entering, most = elements.space.layout.sum(sums)
        flat = not elements.space.any(np.ptp(elements.directions[sides], axis=1) > _ALIGNED)
        exact = flat and case.geometry is not None and case.geometry.shape_name == "blocks"
        if crossing <= (_ALIGNED if exact else _GRAZING) * most:
            return
        if entering > _GRAZING * crossing and section.temperature is None:
            remedy = 'Give that boundary inflow = { temperature = "..." }, or a velocity along the wall.'
            raise InputError("fluid enters here, and has no temperature", remedy, f"boundaries.{name}.wall_velocity")
        self.inlets = self.inlets | sides
        self.openings.append(Opening(("boundary", name), "temperature", sides))

    def _check_outlets(self) -> None:
        for opening in (each for each in self.openings if each.kind != "outflow"):
            name = opening.body[1]
            if opening.inflow and not opening.inflow.given("rate", "mass_rate") and name not in self.moving:
                raise InputError(
                    "has no rate", "Give it a rate, or the boundary a wall_velocity.", f"boundaries.{name}.inflow"
                )
            if self._parts_at(opening.sides) - self._parts_at(self.outlets):
                remedy = "Add outflow = true to a boundary of the same fluid, where it leaves."
                raise InputError("the inlet has no outlet that its fluid can reach", remedy, f"boundaries.{name}")

    def _parts_at(self, sides: NDArray) -> set[int]:
        elements = self._elements
        return set().union(
            *elements.space.layout.gather(set(elements.parts[elements.pressure.of_sides[sides, 0]].tolist()))
        )

    def closed_parts(self) -> list[int]:
        """The labels of the fluid's parts that have no outlet, and so no pressure level."""
        return sorted(self._parts_at(np.ones(len(self.fixed), bool)) - self._parts_at(self.outlets))

    def conditions(self, start: int, inlet_density: Mapping[str, float]) -> Iterator[Dirichlet]:
        """The velocity's Dirichlet conditions, in a block that starts at this row.

        Where sides meet, a given velocity through the border comes first, then a fixed wall, then a moving one.
        """
        nodes, sections = self._elements.velocity, self._problem.case.boundaries
        fixed, zero = nodes.on(self.fixed), np.zeros(nodes.points.shape, bool)
        for axis, sides in enumerate(self.slipping):
            zero[:, axis] = nodes.on(sides)
        taken = np.zeros(len(fixed), bool)
        for name, sides in sorted(self.moving.items(), key=lambda each: not self._is_open(each[0])):
            own = nodes.on(sides) & ~taken & (self._is_open(name) | ~fixed)
            taken |= own
            for axis, value in enumerate(sections[name].wall_velocity or ()):
                chosen = np.flatnonzero(own & ~zero[:, axis])
                position = dict(zip(AXES, nodes.points[chosen].T, strict=False))
                key = f"boundaries.{name}.wall_velocity.{axis}"
                yield Dirichlet(key, start + nodes.spread(chosen)[:, axis], self._scheduled(value), position)
        for opening in self.openings:
            if opening.inflow and (rate := opening.inflow.rate or opening.inflow.mass_rate):
                name, still = opening.body[1], fixed | taken | nodes.on(self.inlets & ~opening.sides)
                profile = developed_profile(self._elements, opening.sides, still).ravel()
                if not self._elements.space.any(profile):
                    remedy = "Give it an area, and several cells across it."
                    raise InputError("no fluid passes this inlet", remedy, f"boundaries.{name}.inflow")
                key, rows = (
                    f"boundaries.{name}.inflow.{opening.inflow.given('rate', 'mass_rate')[0]}",
                    np.flatnonzero(profile),
                )
                fraction = profile[rows] / (inlet_density[name] if opening.inflow.mass_rate else 1.0)
                yield Dirichlet(key, start + rows, self._scheduled(rate), fraction=fraction)
        zero[fixed | nodes.on(self.inlets)] = True
        yield Dirichlet(f"{self._circuit.key}.flow", start + np.flatnonzero(zero), Constant(0.0))

    def _is_open(self, name: str) -> bool:
        return any(each.body[1] == name for each in self.openings)

    def _scheduled(self, value: Value) -> Value:
        schedule = self._problem.case.regions[self._circuit.regions[0]].schedule
        return _Scheduled(value, schedule) if schedule else value
