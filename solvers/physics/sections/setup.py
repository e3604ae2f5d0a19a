"""Dividing a well-mixed fluid into sections, before any other effect puts a law on it."""

import importlib
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.parsing.section import values_in
from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.regions import FILMS
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.followers import Followers
from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.physics.flow.circuits import Circuit, find_circuits
from simmerx.solvers.problem import Problem

# By kind of flow: the module in physics/ and its function of the problem and the circuit, which gives the `Sections`.
_DIVIDERS = {
    "duct": "duct.course:divide_along_stream",
    "stratified": "stratified.levels:divide_by_height",
}


def divide_fluids(problem: Problem) -> None:
    for circuit in find_circuits(problem):
        if circuit.kind in FILMS:
            _check_material(problem, circuit)
            _check_neighbours(problem, circuit)
            module, function = _DIVIDERS[circuit.kind].split(":")
            sections = getattr(importlib.import_module(f"simmerx.solvers.physics.{module}"), function)(problem, circuit)
            problem.sections.update(dict.fromkeys(circuit.regions, sections))
            problem.system.followers.append(_followers(sections))


def divide(
    problem: Problem,
    circuit: Circuit,
    layout: Callable[[int], tuple[NDArray, NDArray]],
    thin_walls: Iterable[str],
    key: object = None,
) -> Sections:
    """The circuit's sections, which are kept with the space.

    Args:
        layout: From the number of sections, to the coordinate at the field's unknowns and the sections' rising edges.
        thin_walls: The boundaries on whose bare faces the laws act through the film, and not on the fluid itself.
        key: Whatever the layout depends on, besides the mesh and the openings.
    """
    space, walls = problem.meshed, tuple(sorted({*thin_walls} & {*problem.meshed.domain.boundaries}))
    openings = [each for each in circuit.openings if each.kind in ("inflow", "outflow")]

    def make() -> Sections:
        coordinate, edges = layout(len(space.section_rows[circuit.regions[0]]))
        bare = np.concatenate([np.empty(0, int), *(space.domain.boundaries[name] for name in walls)])
        ports = circuit.facets[circuit.sides_of("inflow", "outflow")]
        sections = Sections(space, circuit.regions, coordinate, edges, bare, ports)
        if not np.all(sections.volumes > 0):
            raise InputError("the fluid lies in separate parts", "Give each part a region of its own.", circuit.key)
        return sections

    return space.keep(("sections", circuit.regions, walls, key, *((each.body, each.kind) for each in openings)), make)


def _followers(sections: Sections) -> Followers:
    shown, thin = sections.meshed_rows
    matrices = (sections.interpolation(sections.coordinate[rows]) for rows in (shown, thin))
    return Followers(sections.index, shown, next(matrices), thin, next(matrices))


def _check_material(problem: Problem, circuit: Circuit) -> None:
    name = problem.case.regions[circuit.regions[0]].material
    material = problem.case.material(name)
    if not isinstance(material.conductivity, tuple) or len(material.conductivity) > 1:
        cause = "a well-mixed fluid has one conductivity"
        raise InputError(cause, "Give a single value.", f"materials.{name}.conductivity")
    for key, value in values_in(material, f"materials.{name}"):
        if value.variables & set(AXES):
            raise InputError("depends on position, but the fluid is mixed", "Let it depend on T alone.", key)


def _check_neighbours(problem: Problem, circuit: Circuit) -> None:
    space, regions = problem.meshed, problem.case.regions
    for name in circuit.regions:
        for other in (other for other in regions if space.is_tied((name, other))):
            cause = f"its mesh shares no nodes with that of '{other}', which it touches"
            raise InputError(cause, "Mesh the fluid and its walls together.", f"regions.{name}.flow")
    for pair in sorted(space.faces.touching):
        first, second = sorted((space.domain.region_names[index] for index in pair), key=circuit.regions.__contains__)
        if second in circuit.regions and first not in circuit.regions and regions[first].flow in FILMS:
            cause = f"it touches '{first}', and each of these fluids needs a wall to exchange heat with"
            raise InputError(cause, "Put a wall between the two, however thin.", f"regions.{second}.flow")
