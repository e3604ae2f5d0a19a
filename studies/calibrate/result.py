"""What a calibration gives back. All numbers are in SI."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case


@dataclass(frozen=True, eq=False)
class Comparison:
    """One column of one log beside the fitted model. `at` is the time in seconds, or else the number of the row."""

    log: str
    output: str
    unit: str
    is_timed: bool
    at: NDArray
    measured: NDArray
    fitted: NDArray
    initial: NDArray  # the model before the fit
    misfits: bool

    @property
    def residuals(self) -> NDArray:
        return self.measured - self.fitted

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of `calibrate`, in SI.

    Attributes:
        case: The case with the fitted values.
        values: The fitted values, by parameter.
        intervals: Their confidence intervals, which hold if the model is right.
        confidence: The level of those.
        undetermined: The parameters whose interval ends on a bound, since the data do not close it.
        confounded: Sets of parameters that the data cannot tell apart.
        correlations: The correlation matrix, in the order of `values`.
        comparisons: For each column, the measured and the computed values.
        warnings: Each as a sentence.
        statistics: Counts of the work done.
        report: The path of report.html, if it was written.
    """

    case: Case
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    confidence: float
    undetermined: tuple[str, ...]
    confounded: tuple[tuple[str, ...], ...]
    correlations: NDArray
    comparisons: tuple[Comparison, ...]
    warnings: tuple[str, ...]
    statistics: dict[str, int]
    report: Path | None = None

    @property
    def misfits(self) -> bool:
        """Whether the residuals are more than independent noise."""
        return any(each.misfits for each in self.comparisons)

    def __repr__(self) -> str:
        return f"Calibration(values={self.values!r}, intervals={self.intervals!r})"
