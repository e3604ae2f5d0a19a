"""Estimates of a laminar flow's speeds, temperature differences and layers, from its loads alone.

They size the default mesh, scale the unknowns and plan the way to a steady state. None need be better than a factor
of a few, and none enters a result except through the mesh and the stabilisation.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.materials.material import Material
from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.boundaries import LAWS, Boundary
from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.phases import stages

_ROOM = 293.15  # K
_TYPICAL_FILM = 10.0  # W/(m² K), for a surface law whose coefficient is not given
_TYPICAL_WALL = 0.05  # the thickness of the solids around a fluid, as a fraction of its size
_SAMPLES, _TIMES = 5, 41  # of a value: along each axis, and over a run
_CAVITY_NUSSELT = 0.28  # over the fourth root of the Rayleigh number, from de Vahl Davis's results
_LEVELS = 2  # steps per doubling of a rounded thickness
_SLOT_SPEED = 1 / 300  # a slot's buoyant speed over g β ΔT D² / ν, from Batchelor's cubic profile


@dataclass(frozen=True)
class Surface:
    """A boundary: its least and greatest coordinates as (axes, 2), its area, and whether the fluid touches it."""

    bounds: NDArray
    area: float
    wetted: bool = True


@dataclass(frozen=True)
class Vessel:
    """The space that a fluid fills: its `bounds` as (axes, 2), its volume and area, and each named boundary."""

    bounds: NDArray
    volume: float
    area: float
    surface: Callable[[str], Surface]

    @property
    def diameter(self) -> float:
        """The hydraulic one: a pipe's bore, a square's side, or twice the gap of a slot."""
        return 4 * self.volume / self.area

    @property
    def length(self) -> float:
        return float(np.ptp(self.bounds, axis=1).max())


@dataclass(frozen=True)
class LaminarScales:
    """All in SI. The properties are those at `temperature`."""

    temperature: float  # about the mean of the fluid
    difference: float  # between its hottest and its coldest part
    density: float
    kinematic_viscosity: float
    diffusivity: float
    reduced_gravity: float  # g Δρ / ρ, over that difference
    height: float
    diameter: float
    length: float
    forced_speed: float  # of the inlets and the moving walls
    reynolds: float

    @property
    def buoyant_length(self) -> float:
        """The height; or, where walls hold the flow back, the side of a cube of the same hydraulic diameter."""
        return min(self.height, 1.5 * self.diameter)

    @property
    def rayleigh(self) -> float:
        return self.reduced_gravity * self.buoyant_length**3 / (self.kinematic_viscosity * self.diffusivity)

    @property
    def buoyant_speed(self) -> float:
        falling = math.sqrt(self.reduced_gravity * self.height * min(self.diffusivity / self.kinematic_viscosity, 1))
        return min(falling / 2, _SLOT_SPEED * self.reduced_gravity * self.diameter**2 / self.kinematic_viscosity)

    @property
    def speed(self) -> float:
        return max(self.forced_speed, self.buoyant_speed)

    @property
    def layer(self) -> float:
        """The thickness of the thinnest boundary layer, of heat or of momentum."""
        slowest = min(self.diffusivity, self.kinematic_viscosity)
        buoyant = (self.height * self.diffusivity * self.kinematic_viscosity / (self.reduced_gravity + 1e-300)) ** 0.25
        # Lévêque's, at one diameter from where a wall begins, and Blasius's.
        leveque = (self.diameter**2 * slowest / (self.forced_speed + 1e-300)) ** (1 / 3)
        blasius = 0.7 * (self.diameter * self.kinematic_viscosity / (self.forced_speed + 1e-300)) ** 0.5
        return min(buoyant, leveque, blasius, self.diameter)


def boxed_vessel(case: Case, bounds: NDArray, volume: float, area: float) -> Vessel:
    """One of which no more is known yet. Each boundary is taken for a flat face of the bounding box."""
    assert case.geometry is not None
    revolved, depth = case.geometry.revolved, case.geometry.depth or 1.0

    def surface(name: str) -> Surface:
        box, within = next(iter(case.boundaries[name].where or ()), None), bounds.copy()
        for axis, letter in enumerate(AXES[: len(bounds)]):
            if box is not None and getattr(box, letter):
                within[axis] = np.clip(getattr(box, letter), *bounds[axis])
            elif name in (f"{letter}min", f"{letter}max"):
                within[axis] = bounds[axis, int(name.endswith("max"))]
        sides = np.ptp(within, axis=1)
        across = np.delete(sides, sides.argmin() if (within != bounds).any() else sides.argmax())
        return Surface(within, float(across.prod() * (2 * np.pi * within[0].mean() if revolved else depth)))

    return Vessel(bounds, volume, area, surface)


def rounded_layer(case: Case, region: str, vessel: Vessel) -> float:
    """The thinnest boundary layer in any phase of the run, rounded so that similar cases share a mesh."""
    cases = [case.during(each) for each in {stage.key: stage for stage in stages(case.phases)}.values()] or [case]
    layer = min(laminar_scales(each, region, vessel).layer for each in cases)
    return vessel.diameter * 2 ** (round(_LEVELS * math.log2(layer / vessel.diameter)) / _LEVELS)


def up_direction(case: Case, dimension: int) -> NDArray:
    """A unit vector; or zero, where nothing is up."""
    assert case.geometry is not None
    up = case.geometry.up_axis or ("z" if case.geometry.up is None and dimension == 3 else "")
    return np.array([(axis in up) * (-1.0 if "-" in up else 1.0) for axis in AXES[:dimension]])


def density_deficit(material: Material, low: float, high: float) -> float:
    """Δρ / ρ between the lightest and the heaviest fluid in this range of temperatures."""
    assert material.density is not None
    T = np.linspace(low, high, 33)
    with np.errstate(all="ignore"):
        if material.expansion is None:
            logarithm = np.log(material.density({"T": T}) + 0 * T)
        else:
            logarithm = np.cumsum(material.expansion({"T": (T[1:] + T[:-1]) / 2}) * np.diff(T))
            logarithm = np.append(0.0, logarithm)
    finite = logarithm[np.isfinite(logarithm)]
    return float(np.ptp(finite)) if len(finite) else 0.0


def laminar_scales(case: Case, region: str, vessel: Vessel) -> LaminarScales:
    """For the fluid of this region."""
    assert case.geometry is not None
    material, up = case.material(case.regions[region].material), up_direction(case, len(vessel.bounds))
    surfaces = {name: vessel.surface(name) for name in case.boundaries}
    held, remote = _given_temperatures(case, region, vessel, surfaces)
    everything = [*held, *(T for T, _ in remote)] or [_ROOM]
    low, high = min(held or everything), max(held or everything)
    middle = (low + high) / 2
    centre = {axis: float(np.mean(span)) for axis, span in zip(AXES, vessel.bounds, strict=False)}
    density, specific_heat, viscosity, conductivity = (
        _property(each, {"T": middle, **centre})
        for each in (material.density, material.specific_heat, material.viscosity, _conductivities(material)[0])
    )
    diffusivity, kinematic = conductivity / (density * specific_heat), viscosity / density
    height = float(np.ptp(vessel.bounds, axis=1) @ np.abs(up)) or vessel.diameter
    gravity = case.geometry.g if up.any() else 0.0
    speed, reynolds = max(_forced(case, region, vessel, surfaces, density, kinematic), default=(0.0, 0.0))

    def reduced_gravity(difference: float) -> float:
        return gravity * density_deficit(material, low, low + difference)

    def difference_for(flux: float) -> float:
        """That which drives this flux through the fluid's layers."""
        length = min(height, vessel.diameter)
        depth = length / max(speed * length / diffusivity, 1) ** (1 / 3)
        if case.time is not None:
            depth = min(depth, math.sqrt(diffusivity * case.time.end))
        difference = min(flux * depth / conductivity, middle)
        for _ in range(4):
            rayleigh = reduced_gravity(difference) * length**3 / (kinematic * diffusivity)
            difference = min(
                flux * min(depth, length / max(_CAVITY_NUSSELT * rayleigh**0.25, 1)) / conductivity, middle
            )
        return difference

    gap = max(everything) - min(everything)
    through_films = min(gap, difference_for(gap * max((film for _, film in remote), default=0.0)))
    spread = (high - low if held else 0.0, through_films, difference_for(_given_flux(case, vessel, surfaces, middle)))
    difference = max(spread)
    return LaminarScales(
        middle,
        difference,
        density,
        kinematic,
        diffusivity,
        reduced_gravity(difference),
        height,
        vessel.diameter,
        vessel.length,
        speed,
        reynolds,
    )


def _conductivities(material: Material) -> list[Value]:
    return [value for _, value in values_in(material.conductivity)]


def _property(value: Any, at: dict[str, float]) -> float:
    """A formula that fails here is refused later, with its key."""
    with np.errstate(all="ignore"):
        found = float(np.mean(value(at)))
    return found if 0 < found < math.inf else 1.0


def _sampled(case: Case, value: Value, bounds: NDArray, T: float = _ROOM) -> NDArray:
    """Its finite values within these bounds and over the run, with every controller and output at 1."""
    spans = {axis: np.linspace(span[0], span[1], _SAMPLES) for axis, span in zip(AXES, bounds, strict=False)}
    points = dict(zip(spans, (each.ravel() for each in np.meshgrid(*spans.values())), strict=True))
    times = [0.0]
    if case.time is not None and "t" in value.variables:
        breaks = value.breaks("t", 0.0, case.time.end)
        moments = np.unique([*np.linspace(0, case.time.end, _TIMES), *breaks.jumps[:_TIMES], *breaks.kinks[:_TIMES]])
        times = [*moments, *(moments[1:] + moments[:-1]) / 2]
    at = {"T": T, **points, **dict.fromkeys(getattr(value, "signals", ()), 1.0)}
    with np.errstate(all="ignore"):
        found = np.concatenate([np.ravel(value({**at, "t": float(time)})) for time in times])
    return found[np.isfinite(found)]


def _largest(case: Case, value: Value, bounds: NDArray, T: float = _ROOM) -> float:
    return float(np.abs(_sampled(case, value, bounds, T)).max(initial=0.0))


def _given_temperatures(
    case: Case, region: str, vessel: Vessel, surfaces: dict[str, Surface]
) -> tuple[list[float], list[tuple[float, float]]]:
    """Those that the fluid itself is given; and those that reach it through a film or a wall, with its coefficient."""
    held: list[float] = []
    remote: list[tuple[float, float]] = []

    def extremes(value: Value | None, bounds: NDArray) -> list[float]:
        found = np.empty(0) if value is None or hasattr(value, "signals") else _sampled(case, value, bounds)
        return [float(found.min()), float(found.max())] if len(found) and found.min() > 0 else []

    solids = [_conductivities(case.material(each.material)) for each in case.regions.values() if not each.flow]
    constant = [each({"T": _ROOM}) for each in itertools.chain(*solids) if each.variables <= {"T"}]
    wall = min(constant, default=math.inf) / (_TYPICAL_WALL * vessel.diameter)
    for name, boundary in case.boundaries.items():
        bounds = surfaces[name].bounds
        if surfaces[name].wetted:
            held += extremes(boundary.temperature, bounds)
        else:
            remote += [(T, wall) for T in extremes(boundary.temperature, bounds)]
        for opening in (boundary.inflow, boundary.outflow):
            if surfaces[name].wetted and opening and opening is not True:
                held += extremes(opening.temperature, bounds)
        for law in (getattr(boundary, key) for key in boundary.given(*LAWS[1:])):
            film = _largest(case, law.h, bounds) if getattr(law, "h", None) else _TYPICAL_FILM
            remote += [(T, film) for T in extremes(_ambient(case, law.ambient), bounds)]
    for name, section in case.regions.items() if case.time else ():
        assert case.time is not None
        start = section.initial or case.time.initial
        # A start from another run has only a stand-in for its value.
        found = [] if isinstance(start, Constant) and type(start) is not Constant else extremes(start, vessel.bounds)
        if name == region or section.flow == "laminar":
            held += found
        else:
            remote += [(T, wall) for T in found]
    return held, remote


def _ambient(case: Case, ambient: Value | str) -> Value | None:
    if not isinstance(ambient, str):
        return ambient
    node = case.nodes[ambient]
    return node.temperature or (Constant(node.initial) if node.initial else None)


def _given_flux(case: Case, vessel: Vessel, surfaces: dict[str, Surface], T: float) -> float:
    """The heat of the fluxes, sources and heaters, as if it entered through a quarter of the fluid's surface."""
    area = vessel.area / 4
    power = sum(_largest(case, each.power, vessel.bounds, T) for each in case.heaters.values())
    for name, boundary in case.boundaries.items():
        if boundary.flux is not None:
            power += _largest(case, boundary.flux, surfaces[name].bounds, T) * min(surfaces[name].area, area)
    for section in case.regions.values():
        if section.source is not None:
            # A solid's volume is not known here.
            fraction = 1.0 if section.flow else _TYPICAL_WALL
            power += _largest(case, section.source, vessel.bounds, T) * vessel.volume * fraction
    return power / area


def _forced(
    case: Case, region: str, vessel: Vessel, surfaces: dict[str, Surface], density: float, kinematic: float
) -> Iterator[tuple[float, float]]:
    """The speed and the Reynolds number of each inlet and moving wall."""
    schedule = case.regions[region].schedule
    factor = _largest(case, schedule, vessel.bounds) if schedule else 1.0
    for name, boundary in case.boundaries.items():
        surface = surfaces[name]
        if surface.wetted and (speed := factor * _speed_at(case, boundary, surface, density)):
            width = 2 * float(np.ptp(surface.bounds, axis=1).max())
            yield speed, speed * min(vessel.diameter, width) / kinematic


def _speed_at(case: Case, boundary: Boundary, surface: Surface, density: float) -> float:
    if boundary.wall_velocity:
        return math.hypot(*(_largest(case, each, surface.bounds) for each in boundary.wall_velocity))
    if (inflow := boundary.inflow) is None or (rate := inflow.rate or inflow.mass_rate) is None or not surface.area:
        return 0.0
    return _largest(case, rate, surface.bounds) / (density if inflow.mass_rate else 1.0) / surface.area
