"""A lumped model, and how well it stands for its field."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.studies.reduce.errors import OutputError, RegionError


@dataclass(frozen=True, eq=False)
class Reduction:
    """`case` is the network, and `nodes` are those of its nodes that stand for the field, each with its regions.

    `seconds` and `histories` are the field's and then the network's.
    """

    case: Case = field(repr=False)
    nodes: dict[str, tuple[str, ...]]
    outputs: dict[str, OutputError]
    regions: dict[str, RegionError]
    tolerance: float
    seconds: tuple[float, float]
    unknowns: int
    histories: tuple[dict[str, NDArray], dict[str, NDArray]] = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def speed_up(self) -> float:
        return self.seconds[0] / self.seconds[1]

    @property
    def verdict(self) -> Literal["trusted", "doubtful", "rejected"]:
        """A doubtful network gives the outputs, but not the temperatures within."""
        if any(not each.relative <= self.tolerance for each in self.outputs.values()):
            return "rejected"
        if any(not each.relative <= self.tolerance for each in self.regions.values()):
            return "doubtful" if self.outputs else "rejected"
        return "trusted"

    @property
    def trusted(self) -> bool:
        return self.verdict == "trusted"

    @property
    def reason(self) -> str:
        """The verdict in plain words."""
        limit = percent(self.tolerance)
        region, inside = max(self.regions.items(), key=lambda item: item[1].relative)
        within = (
            f"the temperature in '{region}' is off by {inside.error:.2g} K ({percent(inside.relative)} of the range)"
        )
        more = "Ask for more nodes, or keep the field model."
        if not self.outputs:
            return f"The case has no outputs; {within}, and {limit} is allowed. {'' if self.trusted else more}".strip()
        name, worst = max(self.outputs.items(), key=lambda item: item[1].relative)
        if self.verdict == "rejected":
            return (
                f"Do not use this network in place of the field: '{name}' is off by {percent(worst.relative)}, "
                f"and {limit} is allowed. {more}"
            )
        if self.verdict == "doubtful":
            return (
                f"The outputs agree within {limit} under these loads, but {within}, "
                f"so the network may fail under others. {more}"
            )
        return (
            f"The network may be trusted for loads like these: every output, and the temperature in every region, is "
            f"within {limit} of the field's. The largest error is {percent(worst.relative)}, in '{name}'."
        )


def percent(fraction: float) -> str:
    if not fraction < 100:
        return "over 10000 %"
    return (
        "under 0.001 %"
        if fraction < 1e-5
        else f"{100 * fraction:.2g} %"
        if fraction < 0.1
        else f"{100 * fraction:.0f} %"
    )
