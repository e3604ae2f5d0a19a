"""Unknowns on which any term may depend, and which may depend on the whole state: outputs in loads, and controllers."""

from collections.abc import Callable

from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Body


class Feedback:
    """A few equations that every rank evaluates alike. They have no pattern: Newton's method keeps them in a border.

    `rows` are their unknowns in the local vector, in rising order. Of those, the terms see the ones in `driving`,
    a mask. All ranks make every call together.
    """

    rows: NDArray
    driving: NDArray
    uses_rates: bool  # whether `balance` needs the accounts' rates
    holds: bool  # whether the value of a Dirichlet condition depends on it
    # Set by the stepper: the accounts' integrals without the present stage's part, and each body's gain of heat.
    energies: NDArray
    stored: Callable[[NDArray], dict[Body, float]]
    # Whether nothing but the feedback sets the level of some steady temperature.
    anchors = False

    def publish(self, T: NDArray) -> None:
        """Let the terms see the values that these unknowns give."""
        raise NotImplementedError

    def balance(
        self, T: NDArray, time: float, shift: float, base: NDArray | None, rates: NDArray | None
    ) -> tuple[NDArray, NDArray]:
        """Its rows' contents, and their rates of change or, where they have no content, what they lack.

        The arguments are those of `System.state`, with `base` at its own rows and summed over the ranks.
        """
        raise NotImplementedError

    def nudged(self, T: NDArray, index: int) -> tuple[NDArray, float]:
        """A copy with one of its unknowns changed a little, for a finite difference; and by how much."""
        raise NotImplementedError

    def settled(self, T: NDArray, time: float) -> NDArray:
        """A copy whose algebraic unknowns agree with the others. Raises an InputError if no values do."""
        raise NotImplementedError

    def describe(self) -> str:
        """Which signals act on which values, for a message."""
        raise NotImplementedError
