"""What a value needs from the case around it while it is read: parameters, folder and limits."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from simmerx.model.quantities.units import Quantity

DEFAULT_EXPRESSION_DEPTH = 200
DEFAULT_FILE_SIZE = 2_000_000_000


@dataclass(frozen=True)
class Scope:
    """`parameters` is None for a section built on its own, whose expressions are bound once it joins a case."""

    parameters: Mapping[str, Quantity] | None = None
    folder: Path = field(default_factory=Path)
    expression_depth: int = DEFAULT_EXPRESSION_DEPTH
    file_size: int = DEFAULT_FILE_SIZE
    nodes: frozenset[str] = frozenset()
    signals: frozenset[str] = frozenset()  # the outputs and controllers that a load or a coefficient may use


_current: ContextVar[Scope | None] = ContextVar("scope", default=None)


def current_scope() -> Scope:
    return _current.get() or Scope()


@contextlib.contextmanager
def within(scope: Scope) -> Iterator[None]:
    token = _current.set(scope)
    try:
        yield
    finally:
        _current.reset(token)
