"""The choices that shape a function space. Unlike the space, they need no DOLFINx."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SpaceOptions:
    """What a space depends on besides its mesh."""

    order: int
    # Each contact's name and its two regions, whose unknowns are kept apart.
    contacts: tuple[tuple[str, tuple[str, str]], ...] = ()
    node_count: int = 0
    # The cross-section of a 1D mesh, or the depth of a plane one.
    thickness: float = 1.0
    # Each region that is well mixed in sections, with a label: those that touch and have the same are one fluid.
    sectioned: tuple[tuple[str, int], ...] = ()
    # Each surface with layers: "boundary" and its name, or "contact" and its regions; the number of layers; and whether
    # the last one has an outer face of its own.
    layered: tuple[tuple[str, Any, int, bool], ...] = ()


def sectioned_fluids(
    labels: Mapping[int, int], touching: Collection[tuple[int, int]]
) -> tuple[list[tuple[int, ...]], list[tuple[int, int]]]:
    """From the sectioned regions' labels: the regions of each fluid, and each pair of a fluid's region and a wall."""
    joined, walls = {region: {region} for region in labels}, []
    for first, second in sorted(touching):
        if labels.get(first) != labels.get(second):
            walls.append((first, second))
        elif first in labels:
            together = joined[first] | joined[second]
            joined |= dict.fromkeys(together, together)
    return sorted({tuple(sorted(regions)) for regions in joined.values()}), walls
