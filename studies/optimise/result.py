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
    """The best design, with its `outputs` as a run of `case` gives them.

    `multipliers` are d objective / d limit for each constraint, and zero for those that are not `active`.
    `active_bounds` says which bound, "lower" or "upper", a variable is on, and `bound_multipliers` are
    d objective / d bound. `conflict` is a smallest set of constraints that cannot be met together.
    `materials` are those that were chosen, by key, and `candidates` are all that were tried, the best first.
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
