"""The choices that shape a function space. Unlike the space, they need no DOLFINx."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpaceOptions:
    """What a space depends on besides its mesh."""

    order: int
    lumped: bool = False
    # Each contact's name and its two regions, whose unknowns are kept apart.
    contacts: tuple[tuple[str, tuple[str, str]], ...] = ()
    node_count: int = 0
    # The cross-section of a 1D mesh, or the depth of a plane one.
    thickness: float = 1.0
    # Each region that is well mixed in sections, with a label: those that touch and have the same are one fluid.
    sectioned: tuple[tuple[str, int], ...] = ()
