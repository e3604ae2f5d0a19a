"""What a term of the equations is, and what it tells the solver and the checks about itself."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from simmerx.solvers.fem.vector_layout import Layout

# A sort of thing and its name, such as ("node", "water").
type Body = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Anchor:
    """Unknowns whose steady temperature is set from outside or, if `follows` is given, by those other unknowns."""

    rows: NDArray
    follows: NDArray | int | None = None


@dataclass(eq=False)
class Homotopy:
    """How to reach the steady state of a term that is too nonlinear for Newton's method, and may have several.

    The steady solver sets `easing`, a factor by which the term must act as if it were more diffusive, and lowers it
    from `start` to 1. It then looks for disturbances that grow, which they can do no faster than about `rate` (1/s; 0
    if none can). For that, the term's contents must be in `system.inertia` even in a steady case.

    `failure` gives the error to raise, from the least easing that had a solution. `period` is set, in seconds, if the
    solution found would give way to an oscillation. They are also sought near the angular `frequency`, if any.

    `motion` are the rows that are zero at rest. A transient that stays at an unstable rest is given a push there, and
    the time of the first is set in `disturbed`.
    """

    start: float
    rate: float
    failure: Callable[[float], Exception]
    motion: slice
    frequency: float = 0.0
    easing: float = 1.0
    disturbed: float | None = None
    period: float | None = None


class Term:
    """A contribution to the equations, on this rank's cells.

    `T` is always the local vector of all unknowns, temperatures first. A subclass must give `key`, `pattern`,
    `slopes` and `add`. The other methods describe it to the checks; their defaults suit a term that only moves heat
    from hot to cold within one connected body. Every method is called on all ranks together.
    """

    linear = True  # its derivative is constant, in time too
    advective = False  # it carries heat with a flow
    volatile = False  # its derivative changes so often that factors seldom serve twice, as at a melting front
    indefinite = False  # it leaves zeros on the diagonal, so the matrix needs pivoting
    limited = False  # `bounded` cuts an advective term's overshoots, so no step need be shortened for them
    step_tolerance = 0.0  # a time step's error, over the range of temperatures, that is small beside the term's own
    homotopy: Homotopy | None = None

    def key(self) -> Hashable:
        """Terms with equal keys have the same sparsity pattern."""
        raise NotImplementedError

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        """Blocks of the derivative's rows and columns, in local unknowns."""
        raise NotImplementedError

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        """The derivative's entries, block by block."""
        raise NotImplementedError

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        """Add to a partial vector. A term with an account returns the heat that it has added on its own side."""
        raise NotImplementedError

    def anchors(self, size: int) -> Iterable[Anchor]:
        """How it fixes the level of the steady temperature, among `size` local unknowns."""
        return ()

    def given_temperatures(self, time: float) -> Iterable[Any]:
        """The outside temperatures towards which it drives the body, which bound the solution."""
        return ()

    def forcing(self, T: NDArray, time: float) -> Any:
        """Heat that it adds or removes whatever the temperatures around. Its signs say which bounds it lifts."""
        return None

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        """Raise an InputError if one of the user's values is out of range. `T` is only a guess unless `solved`."""

    def retune(self, time: float) -> bool:
        """Fit an advective term's test functions to the flow at this time. Gives whether any term has changed."""
        return False

    def bounded(self, T: NDArray, time: float, before: tuple[NDArray, float] | None) -> NDArray:
        """An advective term's solution without its wiggles, or the very array if it has none.

        `before` holds the unknowns and the time at the start of the step, if there is one. The heat must stay the same.
        """
        return T

    def growing_load(self, T: NDArray, time: float) -> str | None:
        """The key of a value that gives more heat as it gets hotter, on this rank."""
        return None

    def jumps(self) -> Iterable[tuple[str, float, NDArray]]:
        """Where one of its values jumps with temperature: the value's key, that temperature, and the rows."""
        return ()

    def rounding_error(self, T: NDArray, time: float) -> float:
        """By how many watts its heat flow on this rank changes with the last digit of a temperature."""
        return 0.0


class Storage(Term):
    """A body's heat content: `add` gives it by unknown, in joules."""

    body: Body

    def content(self, T: NDArray) -> float:
        """This rank's part of the total."""
        raise NotImplementedError


class Idle(Term):
    """A term that adds nothing: what is left of one that has ceased to act, but keeps its account."""

    def key(self) -> Hashable:
        return "idle"

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        return iter(())

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        return iter(())

    def add(self, T: NDArray, time: float, into: NDArray) -> float:
        return 0.0
