"""What a case says about its thermal layers before it has a mesh."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simmerx.model.laminar_scales import boxed_vessel, rounded_layer
from simmerx.model.quantities.signals import Driven
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.phases import stages

if TYPE_CHECKING:
    from simmerx.model.case import Case

_RESOLVED = (None, "potential", "stokes", "laminar")  # the flows whose layers are in the field
_TYPICAL = {"T": 313.15, "x": 0.0, "y": 0.0, "z": 0.0}
_NOMINAL_SIZE = 0.1  # m
_TIMES = (np.arange(400) + 0.382) / 400  # fractions of the run at which a rate is sampled


@dataclass(frozen=True)
class Fluid:
    """A region that may flow: its kind of `flow`, its `velocity` if given, and its diffusivity in m²/s.

    `factor` is the greatest of its schedule.
    """

    name: str
    material: str
    flow: str | None
    velocity: tuple[Value, ...] | None
    factor: float
    diffusivity: float
    liquid: bool
    # A laminar flow's layer in a vessel of a nominal size. It changes about as often as that in the real one does.
    nominal_layer: float = 0.0


@dataclass(frozen=True)
class FlowScales:
    """Equal for two cases that get the same layers. Numbers are rounded, so that a sweep seldom needs another mesh.

    Attributes:
        fluids: The regions that may flow.
        inlets: Each inlet's greatest rate, in m³/s or kg/s, and whether that is of mass.
        openings: The boundaries through which fluid passes, or along which it slips.
        heated: The boundaries through which heat passes.
        parted: The pairs of regions with a contact between them.
    """

    fluids: tuple[Fluid, ...]
    inlets: tuple[tuple[str, float, bool], ...]
    openings: tuple[str, ...]
    heated: tuple[str, ...]
    parted: tuple[tuple[str, str], ...]
    end: float


def flow_scales(case: "Case") -> FlowScales | None:
    """None if nothing is pumped, no velocity given, and no flow laminar."""
    if not case.has_flow:
        return None
    cases = [case.during(each) for each in {stage.key: stage for stage in stages(case.phases)}.values()] or [case]
    fluids = tuple(each for name in case.regions if (each := _fluid(name, cases)))
    inlets = tuple(
        (name, max(_rate(each, name) for each in cases), boundary.inflow.mass_rate is not None)
        for name, boundary in case.boundaries.items()
        if boundary.inflow and boundary.inflow.given("rate", "mass_rate")
    )
    if not inlets and not any(each.velocity or each.flow == "laminar" for each in fluids):
        return None
    openings = tuple(name for name, each in case.boundaries.items() if each.inflow or each.outflow or each.slip)
    laws = {name: each.given("temperature", "layers", *LAWS) for name, each in case.boundaries.items()}
    idle = {name for name, each in case.boundaries.items() if laws[name] == ["flux"] and each.flux == Constant(0.0)}
    heated = {name for name in laws if laws[name] and name not in idle}
    heated |= {str(name).removeprefix("boundaries.") for each in case.heaters.values() for name in np.ravel(each.on)}
    parted = tuple(each.between for each in case.contacts.values())
    timed = any("t" in value.variables for each in fluids for value in each.velocity or ())
    return FlowScales(
        fluids, inlets, openings, tuple(sorted(heated)), parted, case.time.end if timed and case.time else 0
    )


def _rounded(value: float) -> float:
    """To a power of two, which changes a layer's thickness by less than a fifth."""
    return math.copysign(2.0 ** round(math.log2(abs(value))), value) if value and math.isfinite(value) else 0.0


def sampled(value: Value, at: dict[str, Any]) -> Any:
    """Magnitudes, with any controller fully on. They are zero where the value is not valid: the solver will say so."""
    if isinstance(value, Driven):
        at = at | dict.fromkeys(value.signals, 1.0)
        value = value.inner
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(value(at)), posinf=0.0)


def _greatest(value: Value, case: "Case") -> float:
    if stated := value.stated():
        return max(map(abs, stated))
    return float(np.max(sampled(value, {"t": _TIMES * (case.time.end if case.time else 0.0)})))


def _rate(case: "Case", name: str) -> float:
    inflow = case.boundaries[name].inflow
    rate = inflow and (inflow.rate or inflow.mass_rate)
    return _rounded(_greatest(rate, case)) if rate else 0.0


def _fluid(name: str, cases: list["Case"]) -> Fluid | None:
    region = cases[0].regions[name]
    material = cases[0].material(region.material)
    if region.flow not in _RESOLVED or not (material.conductivity and material.density and material.specific_heat):
        return None
    capacity = float(sampled(material.density, _TYPICAL) * sampled(material.specific_heat, _TYPICAL))
    conductivity = min(float(sampled(each, _TYPICAL)) for each in material.conductivity)
    conductivity += _greatest(region.mixing, cases[0]) if region.mixing else 0.0
    if not capacity or not conductivity:
        return None
    factor = max(_greatest(each.regions[name].schedule or Constant(1.0), each) for each in cases)
    velocity = region.velocity and tuple(
        Constant(_rounded(each.value)) if isinstance(each, Constant) else each for each in region.velocity
    )
    diffusivity, liquid = _rounded(conductivity / capacity), material.boiling_point is not None
    layer = _nominal_layer(cases, name) if region.flow == "laminar" and material.viscosity else 0.0
    return Fluid(name, region.material, region.flow, velocity, _rounded(factor), diffusivity, liquid, layer)


def _nominal_layer(cases: list["Case"], name: str) -> float:
    geometry = cases[0].geometry
    dimension = (geometry and geometry.axis_count) or 3
    box = np.tile([0.0, _NOMINAL_SIZE], (dimension, 1))
    return min(
        rounded_layer(each, name, boxed_vessel(each, box, _NOMINAL_SIZE**3, 6 * _NOMINAL_SIZE**2)) for each in cases
    )
