"""What an optimisation gives back. All numbers are in SI."""

from dataclasses import dataclass, field
from pathlib import Path

from simmerx.model.case import Case
from simmerx.runtime.errors import SolveError
from simmerx.studies.optimise.search import Status


@dataclass(frozen=True)
class Start:
    """One local search. `agrees` says that it converged to the same objective as the best."""

    first: dict[str, float]
    last: dict[str, float]
    objective: float | None
    status: Status
    agrees: bool = False
    note: str = ""


@dataclass(frozen=True)
class Step:
    start: int  # counted from 1
    variables: dict[str, float]
    outputs: dict[str, float]


@dataclass(frozen=True)
class Candidate:
    """One choice of materials, with its best design. `note` says why it has none, or gives its first warning."""

    materials: dict[str, str]
    status: str  # that of its search, or "failed" if the case cannot be solved with these materials
    objective: float | None = None
    variables: dict[str, float] = field(default_factory=dict)
    note: str = ""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The result of `optimise`, in SI.

    Attributes:
        case: The case with the best design.
        status: How the search ended.
        variables: The best values, by variable.
        objective: Its value there.
        outputs: As a run of `case` gives them.
        units: Of the outputs.
        multipliers: The Lagrange multipliers, d objective / d limit, by constraint; zero for one that is not active.
        active: The constraints that bind.
        active_bounds: For each variable that is on a bound, "lower" or "upper".
        bound_multipliers: For those, d objective / d bound.
        conflict: A smallest set of constraints that cannot be met together.
        starts: Where each start ended.
        history: The convergence history.
        warnings: Each as a sentence.
        statistics: Counts of the work done.
        report: The path of report.html, if it was written.
        materials: Those that were chosen, by key.
        candidates: All the choices of materials that were tried, the best first.
    """

    case: Case
    status: Status
    variables: dict[str, float]
    objective: float
    outputs: dict[str, float]
    units: dict[str, str]
    multipliers: dict[str, float] = field(default_factory=dict)
    active: tuple[str, ...] = ()
    active_bounds: dict[str, str] = field(default_factory=dict)
    bound_multipliers: dict[str, float] = field(default_factory=dict)
    conflict: tuple[str, ...] = ()
    starts: tuple[Start, ...] = ()
    history: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()
    statistics: dict[str, int] = field(default_factory=dict)
    report: Path | None = None
    materials: dict[str, str] = field(default_factory=dict)
    candidates: tuple[Candidate, ...] = ()

    @property
    def starts_agree(self) -> bool:
        return all(start.agrees for start in self.starts)

    def __repr__(self) -> str:
        variables = self.variables | self.materials
        return f"Optimum(status={self.status!r}, objective={self.objective!r}, variables={variables!r})"


class NoOptimumError(SolveError):
    """The constraints conflict, or no start converged. `closest` is the best point that was found."""

    closest: Optimum
