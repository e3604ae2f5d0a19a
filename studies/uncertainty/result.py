"""What a study of tolerances gives back. All numbers are in SI."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from numpy.typing import NDArray

from simmerx.model.case import Case


class Estimate(NamedTuple):
    """A figure from samples. Its sampling `error` is the half-width of a 95 % confidence interval."""

    value: float
    error: float


@dataclass(frozen=True)
class Scatter:
    """The distribution of one output.

    Attributes:
        nominal: Its value in the case as written.
        mean, mean_error, deviation, deviation_error: Its mean and standard deviation, and their sampling errors.
        percentiles: By percentage: 1, 5, 50, 95 and 99.
        first_order, total: Sobol indices by input: the fraction of the variance that it causes alone, and with the
            others. They are empty if the output does not vary, or if they were not asked for.
    """

    unit: str
    nominal: float
    mean: float
    mean_error: float
    deviation: float
    deviation_error: float
    percentiles: dict[int, Estimate]
    first_order: dict[str, Estimate]
    total: dict[str, Estimate]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How a case's outputs scatter.

    Attributes:
        outputs: Each output's distribution.
        passing: For each output that has a limit, the fraction of the units that meet it.
        passing_all: The fraction that meet every limit; None if there are none.
        inputs, values: Every solve's inputs and outputs, by name. An output is NaN where the solve failed.
        statistics: The counts of `samples`, and of `solves`, of which some were `resumed` and some `failed`.
    """

    case: Case = field(repr=False)
    outputs: dict[str, Scatter]
    passing: dict[str, Estimate]
    passing_all: Estimate | None
    inputs: dict[str, NDArray] = field(repr=False)
    values: dict[str, NDArray] = field(repr=False)
    warnings: tuple[str, ...]
    statistics: dict[str, int]
    report: Path | None = None
