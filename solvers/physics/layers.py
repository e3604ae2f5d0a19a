"""Unmeshed layers on boundaries and in contacts: coats, foils, films and pads, which resist, store and spread heat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.layers import Layer
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Anchor, Idle
from simmerx.solvers.fem.layers import Stack, mitres
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics import basic_laws
from simmerx.solvers.physics.conduction import Conduction
from simmerx.solvers.physics.loads import exchange
from simmerx.solvers.physics.melting import mark_kinks
from simmerx.solvers.physics.property_curves import REFERENCE, curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem

# Layers count as thin up to this fraction of their face's width, and while they change its area by no more.
_THIN = 0.1
_THIN_IN_1D = 2.0  # times the body, which has no width


@dataclass(eq=False)
class LayerConduction(Conduction):
    """`columns` lists the unknowns that lie above each other, which no cell joins."""

    columns: NDArray = field(kw_only=True)

    def anchors(self, size: int) -> Iterator[Anchor]:
        for level in self.columns.T[1:]:
            yield from (Anchor(level, self.columns[:, 0]), Anchor(self.columns[:, 0], level))


class Passing(Idle):
    """A meter of the heat that a conduction term takes from some unknowns. It adds nothing itself."""

    def __init__(self, conduction: Conduction, rows: NDArray) -> None:
        self._conduction, self._rows = conduction, rows

    def add(self, T: NDArray, time: float, into: NDArray) -> float:
        heat = np.zeros(len(T))
        self._conduction.add(T, time, heat)
        return -float(heat[self._rows].sum())


def add_layers(problem: Problem) -> None:
    """Before any law is put on a boundary, since laws act on the outside of its layers."""
    for name, boundary in problem.case.boundaries.items():
        if boundary.layers:
            _add_to_boundary(problem, name, boundary.layers)


def _add_to_boundary(problem: Problem, name: str, layers: Sequence[Layer]) -> None:
    space, key = problem.meshed, f"boundaries.{name}.layers"
    if problem.is_flat(name):
        raise InputError("a face along a dimension that is left out takes no layers", "Lower its coefficient.", key)
    facets, patch = space.domain.boundaries[name], space.boundary(name)
    if space.any(space.faces.interior[facets]) or space.any(np.array(patch.exposed is not None)):
        raise InputError("some of these faces touch another part", "Between two regions, use contacts.*.layers.", key)
    if any(space.any(covered[facets]) for covered, _ in problem.coats):
        raise InputError("some of these faces have layers already", "List all of a face's layers in one place.", key)
    levels, corners = space.levels["boundary", name], space.cell_unknowns[space.faces.sides(facets)[:, 0]]
    moves = space.keep(("mitres", name), lambda: mitres(space.layout, patch, space.points[corners].mean(axis=1)))
    stack = _stack(problem, key, layers, patch, levels.base, np.column_stack([levels.base, levels.copies]), moves)
    _add_terms(problem, key, name, layers, stack)
    problem.coats.append((space.faces.mask(facets), stack))
    _warn_if_thick(problem, key, patch, stack.thickness, stack.outside(patch).measure)


def add_contact_layers(problem: Problem, name: str) -> None:
    """From the contact's first region to its second, where its conductance acts if it has one."""
    space, contact, key = problem.meshed, problem.case.contacts[name], f"contacts.{name}"
    assert contact.layers is not None
    if space.is_tied(contact.between):
        cause = "the two parts' meshes do not match here, and layers need them to"
        raise InputError(cause, "Give conductance = conductivity / thickness instead.", f"{key}.layers")
    (patch, across), levels = space.contact(contact.between), space.levels["contact", contact.between]
    columns = np.column_stack([levels.base, levels.copies])[levels.base.searchsorted(patch.rows)]
    if contact.conductance is None:
        columns = np.column_stack([columns, across])
    stack = _stack(problem, key, contact.layers, patch, patch.rows, columns, None)
    last = _add_terms(problem, f"{key}.layers", name, contact.layers, stack)
    ends = ("contact", name), ("region", contact.between[0]), ("region", contact.between[1])
    if contact.conductance is None:
        problem.open(key, ends[0], Passing(last, across), *ends[1:])
    else:
        law = basic_laws.contact(contact.conductance)
        term = exchange(problem, f"{key}.conductance", stack.outside(patch), law, contact.conductance, partner=across)
        problem.open(key, ends[0], term, *ends[1:])
    _warn_if_thick(problem, f"{key}.layers", patch, stack.thickness, patch.measure)


def _stack(
    problem: Problem,
    key: str,
    layers: Sequence[Layer],
    patch: Patch,
    base: NDArray,
    columns: NDArray,
    moves: NDArray | None,
) -> Stack:
    """The last one is kept with the space, so that a sweep of anything but the thickness keeps its matrices."""
    thicknesses = tuple(layer.thickness for layer in layers)
    kept: dict[tuple[float, ...], Stack] = problem.meshed.keep(("stack", key), dict)
    if thicknesses not in kept:
        kept.clear()
        kept[thicknesses] = Stack(patch, base, columns, thicknesses, moves)
    return kept[thicknesses]


def _add_terms(problem: Problem, key: str, name: str, layers: Sequence[Layer], stack: Stack) -> Conduction:
    """Gives the last layer's conduction."""
    system = problem.system
    for index, (layer, (patch, stiffness)) in enumerate(zip(layers, stack.layers, strict=True)):
        material = problem.case.material(layer.material, f"{key}.{index}.material")
        needed = ("conductivity", "density", "specific_heat")[: 3 if problem.case.time else 1]
        values = [material.across_phases(each, material.melting, each == "specific_heat") for each in needed]
        for missing in (each for each, found in zip(needed, values, strict=True) if not found):
            cause, remedy = f"is missing, and {key} needs it", f"Add {missing} = ..."
            raise InputError(cause, remedy, f"materials.{layer.material}.{missing}")
        if len(values[0]) > 1:
            raise InputError(
                "a layer conducts alike in all directions", "Mesh it as a region.", f"{key}.{index}.material"
            )
        conduction = LayerConduction(
            patch, stiffness, curve(*values[0]), columns=stack.unknowns[: None if index == 0 else 0]
        )
        system.inner.append(conduction)
        if problem.case.time:
            density = float(curve(*values[1])(REFERENCE))  # it keeps its mass
            system.storages.append(Enthalpy(("layer", name), patch, curve(*values[2]), density))
        if material.melting:
            mark_kinks(problem, patch.rows, material.melting)
        problem.layers[f"{key}.{index}"] = layer.material, patch
    return conduction


def _warn_if_thick(problem: Problem, key: str, patch: Patch, thickness: float, outer_area: float) -> None:
    space = problem.meshed
    width = float(np.linalg.norm([np.ptp(space.layout.extremes(axis)) for axis in patch.points.T]))
    if patch.revolved:
        width = max(width, space.layout.extremes(patch.points[:, 0])[1])
    too_thick = thickness > (_THIN * width if patch.dimension else _THIN_IN_1D * space.extent)
    if too_thick or abs(outer_area - patch.measure) > _THIN * patch.measure:
        problem.warnings.append(
            f"{key}: at {1000 * thickness:.3g} mm, the layers are not thin beside the size or the curvature of their "
            "face, so their edges and corners are only roughly modelled. Mesh them as a region."
        )
