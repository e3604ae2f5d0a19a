"""Unknowns that only show the values of others."""

from dataclasses import dataclass

from numpy.typing import NDArray
from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Followers:
    """The unknowns at `rows` are `matrix` times the `leaders`, which every rank holds.

    They have no equations of their own, and any heat that a term puts there goes to the leaders. The unknowns at
    `free_rows` do have their own, but store no heat, and so start from the leaders' values by `free_matrix`.
    """

    leaders: slice
    rows: NDArray
    matrix: csr_array
    free_rows: NDArray
    free_matrix: csr_array

    def follow(self, T: NDArray) -> None:
        """Bring them up to date, in place."""
        T[self.rows] = self.matrix @ T[self.leaders]

    def start(self, T: NDArray) -> None:
        """Give all of them their initial values, in place."""
        self.follow(T)
        T[self.free_rows] = self.free_matrix @ T[self.leaders]

    def hand_over(self, heat: NDArray) -> None:
        """Move their part of a partial vector to the leaders, in place."""
        if (stray := heat[self.rows]).any():
            heat[self.leaders] += stray @ self.matrix
            heat[self.rows] = 0.0
