"""What a solve gives back: plain data in SI, the same on every rank except for the field."""

import functools
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.quantities.function import without_functions
from simmerx.runtime.mpi import Comm
from simmerx.solvers.equations.stateful import Event
from simmerx.solvers.post.ledger import Ledger
from simmerx.solvers.post.snapshot import Snapshot

if TYPE_CHECKING:
    from simmerx.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    case: Case
    comm: Comm
    time: float | None
    outputs: dict[str, float]
    units: dict[str, str]
    ledger: Ledger
    # "time", then every output, at the start and after each step. Empty in a steady run.
    history: dict[str, NDArray] = field(default_factory=dict)
    nodes: dict[str, float] = field(default_factory=dict)
    node_history: dict[str, NDArray] = field(default_factory=dict)
    errors: dict[str, float | None] = field(default_factory=dict)
    # By the check that every run gets; empty without it. Unlike `errors`, these promise no bound.
    rough_errors: dict[str, float | None] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    warnings: tuple[str, ...] = ()
    timings: dict[str, float] = field(default_factory=dict)
    statistics: dict[str, int] = field(default_factory=dict)
    # What the effects have to report beside the outputs, by name, as JSON data.
    details: dict[str, Any] = field(default_factory=dict)
    make_snapshot: Callable[[], Snapshot] | None = None
    # For error control: the terms, the unknowns at the sampled times and at the end, and the range of temperatures.
    problem: "Problem | None" = None
    samples: tuple[NDArray, ...] = ()
    span: float = 0.0

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds none of the solver's workings, and of a function that cannot be pickled, only the name."""
        case = self.case
        try:
            pickle.dumps(case.functions)
        except (pickle.PicklingError, AttributeError, TypeError):
            case = Case.from_data(without_functions(case.written()), case.scope.folder, case.file)
        return vars(self) | {"case": case, "problem": None, "samples": ()}

    @functools.cached_property
    def snapshot(self) -> Snapshot | None:
        """The final field, or None without a geometry. Every rank must ask for it at the same point."""
        return self.make_snapshot() if self.make_snapshot else None
