"""From an enclosure's names to its faces on the mesh, the faces that shade them, and its planes of symmetry."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.model.errors import unknown
from simmerx.model.sections.enclosures import Enclosure
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.physics.enclosures.scene import Scene, make_scene
from simmerx.solvers.physics.enclosures.view_factors import Plane

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

_FLAT = 1e-7  # of the body's size


def clear_regions(space: "Space", enclosure: Enclosure, key: str) -> NDArray:
    """A mask of the regions that the radiation crosses."""
    names = space.domain.region_names
    for name in (name for name in enclosure.through if name not in names):
        raise unknown("region", name, names, f"{key}.through")
    return np.isin(names, enclosure.through)


def surface_of_facets(space: "Space", enclosure: Enclosure, key: str) -> NDArray:
    """For each facet, the index of its name in `emissivity`, or −1. A boundary comes before its region."""
    domain, faces, clear = space.domain, space.faces, clear_regions(space, enclosure, key)
    low, high, names = clear[faces.low], clear[faces.high], list(enclosure.emissivity)
    lit = np.where(faces.interior, low != high, low) if clear.any() else ~faces.interior
    found = np.full(len(lit), -1)
    for name in sorted(names, key=lambda name: name not in domain.boundaries):
        place = f"{key}.emissivity.{name}"
        if name in domain.boundaries:
            own = faces.mask(domain.boundaries[name]) & lit
            if shared := set().union(*space.layout.gather(set(found[own].tolist()))) - {-1}:
                cause = f"it shares faces with '{names[min(shared)]}'"
                raise InputError(cause, "Give each face one emissivity; it may depend on position.", place)
        elif name in domain.region_names and name not in enclosure.through:
            index = domain.region_names.index(name)
            own = ((faces.low == index) | (faces.high == index)) & lit & (found < 0)
        else:
            raise unknown("boundary or region", name, [*domain.boundaries, *domain.region_names], place)
        if not space.any(own):
            cause = f"none of its faces lies on {' or '.join(enclosure.through) or 'the outside'}"
            raise InputError(cause, "Name the meshed region that the radiation crosses, if any, in `through`.", place)
        found[own] = names.index(name)
    return found


def scene_of(space: "Space", enclosure: Enclosure, surfaces: NDArray, key: str) -> tuple[Scene, NDArray]:
    """The scene, and this rank's facets in the order of its `local`."""
    faces, clear = space.faces, clear_regions(space, enclosure, key)
    own, facets = clear[space.domain.cell_regions][:, None], faces.of_cells
    opaque = ~own & (~faces.interior | clear[faces.low] | clear[faces.high])[facets]
    # A gas's own outer face is an opening, unless it is named as a wall.
    sides = np.argwhere(opaque | (own & (~faces.interior & (surfaces >= 0))[facets]))
    facets = facets[sides[:, 0], sides[:, 1]]
    return make_scene(space, sides, surfaces[facets], own[sides[:, 0], 0]), facets


def planes_of(space: "Space", enclosure: Enclosure, key: str) -> list[Plane]:
    domain, key, planes = space.domain, f"{key}.symmetry", list[Plane]()
    for given in enclosure.symmetry:
        if not isinstance(given, str):
            planes += [(AXES.index(axis), getattr(given, axis)[0]) for axis in given.given(*AXES)]
            continue
        if given not in domain.boundaries:
            raise unknown("boundary", given, domain.boundaries, key)
        points = space.points[space.side_unknowns(space.faces.sides(domain.boundaries[given])).ravel()]
        spans = [space.layout.extremes(axis) for axis in points.T]
        flat = [(axis, low) for axis, (low, high) in enumerate(spans) if high - low <= _FLAT * space.extent]
        if len(flat) != 1:
            raise InputError(f"'{given}' is not a plane across one axis", "Give a position, as in { x = 0 }.", key)
        planes += flat
    for axis, position in planes:
        if axis >= space.dimension or (domain.axisymmetric and axis == 0):
            raise InputError(f"this geometry has no plane across {AXES[axis]}", "Remove it.", key)
        low, high = space.layout.extremes(space.points[:, axis])
        if low + _FLAT * space.extent < position < high - _FLAT * space.extent:
            cause = f"the plane {AXES[axis]} = {position:g} m cuts the body"
            raise InputError(cause, "Model only the part on one side of it.", key)
    return planes
