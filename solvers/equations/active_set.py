"""Inequalities among the unknowns, which Newton's method meets by solving with a guess of those that bind."""

from numpy.typing import NDArray


class ActiveSet:
    """A term whose equations depend on which of its inequalities bind. All ranks make every call together."""

    def revise(self, T: NDArray, residual: NDArray, gross: float, shift: float, span: float, count: int) -> bool:
        """Take a better guess if this state calls for one, and say whether the equations have changed.

        `residual` is local, and `gross` the sum of all heat flows' magnitudes. `shift` and `span` are those of
        `Newton.solve`, and `count` is the number of times that it has solved for this state already.
        """
        raise NotImplementedError

    def settle(self, T: NDArray) -> None:
        """Make an initial state meet the inequalities, in place."""
        raise NotImplementedError
