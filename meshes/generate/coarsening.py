"""Making a case's mesh with cells of twice the size, graded alike, to compare a solution with."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_factor = ContextVar("size factor", default=1)


@contextlib.contextmanager
def coarsening(factor: int = 2) -> Iterator[None]:
    """Meshes made within this are coarser, as far as their generator can make them so."""
    token = _factor.set(factor)
    try:
        yield
    finally:
        _factor.reset(token)


def size_factor() -> int:
    """By how much a generator should enlarge the cells that it has settled on."""
    return _factor.get()


def fewer(count: int) -> int:
    """The number of cells to use along a line, in place of `count`."""
    return -(-count // size_factor())
