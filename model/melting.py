"""Which of a case's regions melt and freeze."""

from typing import TYPE_CHECKING

from simmerx.model.case import Case
from simmerx.model.materials.phases import Melting

if TYPE_CHECKING:
    pass


def melting_in(case: Case, name: str) -> Melting | None:
    """How a region melts and freezes. One with a flow does not."""
    region = case.regions[name]
    melting = None if region.velocity or region.flow else case.material(region.material).melting
    # A liquid at an inlet flows without saying so. One that is meant to freeze has an output for it.
    pumped = any(each.inflow and each.inflow.given("rate", "mass_rate") for each in case.boundaries.values())
    asked = any(each.melted for each in case.outputs.values())
    return None if melting and melting.named_liquid and pumped and not asked else melting


def has_front(case: Case, region: str) -> bool:
    """Whether a region is there to melt or freeze, unlike most water.

    Its unknowns are then joined by linear elements with lumped masses: quadratic ones undershoot ahead of a front.
    """
    melting = melting_in(case, region)
    return bool(case.time and melting and (not melting.named_liquid or any(o.melted for o in case.outputs.values())))
