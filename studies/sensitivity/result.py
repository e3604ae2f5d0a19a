"""What a sensitivity study gives back."""

import math
from dataclasses import dataclass
from pathlib import Path

from simmerx.model.case import Case


@dataclass(frozen=True)
class Level:
    """One input at another value. A run that fails has no outputs, and says why."""

    input: str
    value: float
    outputs: dict[str, float]
    failure: str = ""


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """All in SI. `derivatives` and `elasticities` go by output and then by input, and are NaN where undefined.

    An elasticity is the output's change in percent for one percent of the input. An absolute temperature has none.
    """

    case: Case
    inputs: dict[str, float]
    outputs: dict[str, float]
    units: dict[str, str]
    derivatives: dict[str, dict[str, float]]
    elasticities: dict[str, dict[str, float]]
    levels: tuple[Level, ...]
    warnings: tuple[str, ...]
    statistics: dict[str, int]
    report: Path | None = None

    def ranking(self, output: str) -> dict[str, float]:
        """The range that the output covers over each input's levels, the largest first."""
        found = {key: [self.outputs[output]] for key in self.inputs}
        for level in self.levels:
            found[level.input].append(level.outputs.get(output, math.nan))
        finite = {key: list(filter(math.isfinite, values)) or [0.0] for key, values in found.items()}
        return dict(sorted(((key, max(v) - min(v)) for key, v in finite.items()), key=lambda pair: -pair[1]))

    def __repr__(self) -> str:
        return f"Sensitivity(derivatives={self.derivatives!r})"
