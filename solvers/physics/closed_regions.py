"""A region that no fluid enters or leaves keeps its mass, whatever its density does as it warms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.melting import melting_in
from simmerx.model.quantities.values import Value

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

_ROOM = 293.15  # K, for a run whose start is itself a result


def kept_density(case: Case, space: "Space", name: str, position: Mapping[str, Any] | None = None) -> Any:
    """The density at the initial temperature, in kg/m³: a number, or one for each row or `position`.

    None if there is nothing to keep: the case is steady, the density does not vary with T, or the region is open.
    All ranks must call this together.
    """
    region = case.regions[name]
    density = next(iter(case.material(region.material).across_phases("density", melting_in(case, name))), None)
    if case.time is None or density is None or "T" not in density.variables or _is_open(case, space, name):
        return None
    position, initial = position or space.region(name).position, region.initial or case.time.initial
    with np.errstate(all="ignore"):
        return density({"T": initial(position) if isinstance(initial, Value) else _ROOM, **position})


def _is_open(case: Case, space: "Space", name: str) -> bool:
    region = case.regions[name]
    openings = [each for each, boundary in case.boundaries.items() if boundary.inflow or boundary.outflow]
    if region.velocity or (region.flow and openings):
        return True
    index = space.domain.region_names.index(name)
    faces = [space.domain.boundaries[each] for each in openings if each in space.domain.boundaries]
    return any(space.any((space.faces.low[each] == index) | (space.faces.high[each] == index)) for each in faces)
