"""A transient that the user's own loop advances."""

import os
import time as clock
from collections.abc import Mapping
from typing import Any

from simmerx.model.case import Case
from simmerx.model.errors import blaming
from simmerx.model.parsing.field_types import Measured
from simmerx.model.parsing.section import as_written
from simmerx.results.result import Result
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm
from simmerx.solver import Terms, as_case, effects_of
from simmerx.solvers.solver import Solver
from simmerx.solvers.stepping.breakpoints import SAME_TIME


class Simulation:
    """A transient that is stepped from Python: for a controller of your own, or to couple it to another program.

    The steps within each call are chosen and checked as in `solve`, and the energy ledger runs on through every change.
    Under MPI, every rank must make every call.

    Args:
        case: A case with a `time` section, or its file. The run starts at 0 s.
        terms: Further terms in UFL, as for `solve`.
        comm: The MPI communicator; by default, the world.
    """

    def __init__(self, case: Case | str | os.PathLike[str], terms: Terms | None = None, comm: Comm = None) -> None:
        self._case = as_case(case)
        if self._case.time is None:
            remedy = "Add a [time] section, or use simmerx.solve."
            raise InputError("a steady case has no time to advance", remedy, "time", self._case.file)
        self._solver = Solver(comm, effects_of(terms))
        self._run = self._solver.start(self._case)
        self._seconds = 0.0

    @property
    def case(self) -> Case:
        """The case, with every change so far."""
        return self._case

    @property
    def time(self) -> float:
        """The present time, in s."""
        return self._run.transient.time

    @property
    def finished(self) -> bool:
        """Whether the run has reached `time.end`, or an event such as `time.stop_when` has ended it."""
        return self._run.transient.finished

    @property
    def outputs(self) -> dict[str, float]:
        """The present value of each output, in SI."""
        return dict(self._run.transient.values)

    def advance(self, to: Any = None) -> None:
        """Step on, and land on a time exactly, unless an event ends the run before it.

        Args:
            to: The time since the start, in s or as a quantity such as "2 min". By default it is `time.end`, which a
                later time extends.
        """
        started, end = clock.perf_counter(), self._run.transient.end
        with blaming(self._case.file):
            until = end if to is None else Measured("s", least=0).read(as_written(to))
            if until < self.time - SAME_TIME * end:
                cause = f"the run is at {self.time:g} s, and cannot go back to {until:g} s"
                raise InputError(cause, "Give the time since the start, not the length of the step.", "to")
            if until > end * (1 + SAME_TIME) and not self._run.transient.events.ended:
                self._run.advance()
                self.set({"time.end": max(until, 2 * end)})
            self._run.advance(until)
        self._seconds += clock.perf_counter() - started

    def set(self, values: Mapping[str, Any]) -> None:
        """Change loads, coefficients or materials from now on. The mesh and the nodes must stay as they are.

        Args:
            values: Parameters or dotted keys, as for `Case.with_values`.
        """
        case = self._case.with_values(values)
        if case != self._case:
            with blaming(case.file):
                self._run.change(case)
            self._case = case

    def result(self) -> Result:
        """The run so far: outputs, history, ledger and the present field. The run can go on afterwards."""
        return Result._of(self._solver.completed(self._run.solution(), self._run.prepared.newton, self._seconds))
