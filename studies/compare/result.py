"""What a comparison gives back. All numbers are in SI."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from simmerx.results.result import Result


@dataclass(frozen=True)
class Difference:
    """An output in one run less that in the first.

    `error` is the sum of the two runs' errors, or None unless both have one. It `is_rough` if either is no bound.
    """

    value: float
    error: float | None
    verdict: Literal["the same", "real", "probably real", "within the error", "error unknown"]
    is_rough: bool = False


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs side by side.

    Attributes:
        results: The runs by name. The first is the reference.
        changes: For each key in which the cases differ, its value in each run, as text.
        differences: By output and then by run, for all runs but the first that have it in the same unit.
    """

    results: dict[str, Result] = field(repr=False)
    changes: dict[str, list[str]]
    differences: dict[str, dict[str, Difference]]
    warnings: tuple[str, ...]
    report: Path | None = None
