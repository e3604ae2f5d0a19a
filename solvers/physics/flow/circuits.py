"""Which regions hold one moving fluid, and where it enters and leaves them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import LAWS, Boundary, Inflow, Outflow
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.problem import Problem

_KINDS = ("inflow", "temperature", "outflow", "wall", "free")


@dataclass(frozen=True, eq=False)
class Opening:
    """A part of a circuit's border. `sides` is a mask, and `entering` the temperature of any fluid that comes in."""

    body: Body
    kind: Literal["inflow", "temperature", "outflow", "wall", "free"]
    sides: NDArray
    inflow: Inflow | None = None
    entering: Value | None = None


@dataclass(frozen=True, eq=False)
class Circuit:
    """Regions between which one fluid passes. `kind` is their `flow`, or "given" for a velocity.

    Its border is made of `sides`, pairs of a local cell and one of its faces, which lie on `facets`. Each side
    belongs to one of the `openings`, and every rank lists the same openings.
    """

    regions: tuple[str, ...]
    kind: str
    cells: NDArray
    sides: NDArray
    facets: NDArray
    openings: list[Opening]

    @property
    def key(self) -> str:
        return f"regions.{self.regions[0]}"

    def sides_of(self, *kinds: str) -> NDArray:
        """A mask of the sides in openings of these kinds."""
        none = np.zeros(len(self.sides), bool)
        return np.any([none, *(each.sides for each in self.openings if each.kind in kinds)], axis=0)


def find_circuits(problem: Problem) -> list[Circuit]:
    """The regions with a velocity or a flow, and those at an inlet with a rate or at its outlet, by fluid."""
    case, space = problem.case, problem.meshed
    flowing = {name for name, region in case.regions.items() if region.velocity or region.flow}
    names = space.domain.region_names

    def regions_at(boundary: str) -> list[str]:
        facets = space.domain.boundaries[boundary]
        found = set().union(
            *space.layout.gather({*space.faces.low[facets].tolist(), *space.faces.high[facets].tolist()})
        )
        return [names[index] for index in sorted(found)]

    for name, boundary in case.boundaries.items():
        if boundary.inflow and boundary.inflow.given("rate", "mass_rate") and not flowing & set(at := regions_at(name)):
            liquids = [each for each in at if case.material(case.regions[each].material).boiling_point]
            if len(at := liquids or at) > 1:
                cause = f"the inlet touches the regions {', '.join(at)}"
                raise InputError(cause, 'Add flow = "potential" to those of the fluid.', f"boundaries.{name}.inflow")
            flowing.update(at)
    fluids = [case.material(case.regions[name].material) for name in flowing if not case.regions[name].velocity]
    for name in (name for name, boundary in case.boundaries.items() if boundary.outflow):
        flowing.update(each for each in regions_at(name) if case.material(case.regions[each].material) in fluids)
    for name, region in case.regions.items():
        if name not in flowing and region.schedule is not None:
            raise InputError("the region has no flow to scale", "Remove it.", f"regions.{name}.schedule")
    circuits = [
        _circuit(problem, each) for each in _joined(problem, [name for name in case.regions if name in flowing])
    ]
    used = {each.body for circuit in circuits for each in circuit.openings}
    for name, boundary in case.boundaries.items():
        if (boundary.inflow or boundary.outflow) and ("boundary", name) not in used:
            cause = "no fluid flows at this boundary"
            raise InputError(cause, "Put it on the outside of a region with a flow.", f"boundaries.{name}")
    return circuits


def _circuit(problem: Problem, regions: tuple[str, ...]) -> Circuit:
    space, sections = problem.meshed, [problem.case.regions[name] for name in regions]
    kinds = {"given" if each.velocity else each.flow or "potential" for each in sections}
    if len(kinds) > 1 or ("given" not in kinds and len({each.schedule for each in sections}) > 1):
        cause = f"the regions {', '.join(regions)} hold one fluid, but move it in different ways"
        raise InputError(cause, "Give each a velocity, or all the same flow and schedule.", f"regions.{regions[0]}")
    inside = np.isin(space.domain.cell_regions, [space.domain.region_names.index(name) for name in regions])
    sides = np.argwhere(inside[:, None] & (space.faces.count(inside) == 1)[space.faces.of_cells])
    facets = space.faces.of_cells[*sides.T]
    return Circuit(regions, kinds.pop(), np.flatnonzero(inside), sides, facets, _openings(problem, regions, facets))


def _joined(problem: Problem, flowing: list[str]) -> list[tuple[str, ...]]:
    """Fluid passes between regions of one material that touch, unless a contact parts them."""
    case, space = problem.case, problem.meshed
    parted = [set(contact.between) for contact in case.contacts.values()]
    circuit = {name: {name} for name in flowing}
    for indices in space.faces.touching:
        pair = {space.domain.region_names[index] for index in indices}
        if pair <= set(flowing) and pair not in parted:
            first, second = pair
            if case.material(case.regions[first].material) == case.material(case.regions[second].material):
                joined = circuit[first] | circuit[second]
                circuit |= dict.fromkeys(joined, joined)
    return list(dict.fromkeys(tuple(each for each in flowing if each in circuit[name]) for name in flowing))


def _openings(problem: Problem, regions: tuple[str, ...], facets: NDArray) -> list[Opening]:
    case, space = problem.case, problem.meshed

    def kind(name: str) -> str:
        if (boundary := case.boundaries.get(name)) is None:
            return "free"
        if boundary.outflow and not any(case.regions[each].velocity for each in regions):
            return "outflow"  # a computed flow needs its outlet, even one whose temperature is held
        stated = [key for key in _KINDS[:3] if getattr(boundary, key)]
        return stated[0] if stated else "wall" if boundary.given(*LAWS) else "free"

    left, openings = np.ones(len(facets), bool), []
    for name in sorted(space.domain.boundaries, key=lambda n: (_KINDS.index(kind(n)), n not in case.boundaries)):
        sides = left & np.isin(facets, space.domain.boundaries[name])
        if space.any(sides):
            section = case.boundaries.get(name, Boundary())
            backflow = section.outflow.temperature if isinstance(section.outflow, Outflow) else None
            entering = section.inflow.temperature if section.inflow else backflow
            openings.append(Opening(("boundary", name), kind(name), sides, section.inflow, entering))  # type: ignore[arg-type]
            left &= ~sides
    return [*openings, Opening(("region", regions[0]), "free", left)]


def check_drive(problem: Problem, circuit: Circuit) -> None:
    """Refuse a pumped or given flow whose regions, inlets and outlets do not fit together."""
    case, regions, openings = problem.case, circuit.regions, circuit.openings
    sections = [case.regions[name] for name in regions]
    key = f"regions.{regions[0]}"
    material = case.material(sections[0].material)
    for missing in (name for name in ("density", "specific_heat") if getattr(material, name) is None):
        key = f"materials.{sections[0].material}.{missing}"
        raise InputError("is missing, and a flow needs it", f"Add {missing} = ...", key)
    for name, contact in case.contacts.items():
        if set(contact.between) <= set(regions):
            raise InputError("lies within one moving fluid", "Put a wall between the two.", f"contacts.{name}")
    given = [bool(section.velocity) for section in sections]
    inlets = {each.body[1]: each.inflow for each in openings if each.inflow}
    for name, inflow in inlets.items():
        if bool(inflow.given("rate", "mass_rate")) == any(given):
            cause = f"has a rate, but {key} has a velocity" if any(given) else "has no rate"
            raise InputError(
                cause, "Give either the inlet a rate, or the region a velocity.", f"boundaries.{name}.inflow"
            )
    if not any(given) and not inlets:
        raise InputError("nothing drives this flow", "Give the region an inlet with a rate.", f"{key}.flow")
    if not any(given) and not any(each.kind == "outflow" for each in openings):
        mend = 'Add outflow = true where the fluid leaves, and flow = "potential" to each region on its way.'
        raise InputError("the inlet has no outlet", mend, f"boundaries.{next(iter(inlets))}.inflow")
