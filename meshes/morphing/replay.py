"""A mesher's discrete choices, such as cell counts, recorded for one geometry and replayed for a similar one."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any

type Choices = list[tuple[Hashable, Any]]


class MisfitError(Exception):
    """The recorded choices belong to a geometry of another layout."""


_recording: ContextVar[Choices | None] = ContextVar("recording", default=None)
_replaying: ContextVar[Iterator[tuple[Hashable, Any]] | None] = ContextVar("replaying", default=None)


def choose[T](question: Hashable, answer: Callable[[], T]) -> T:
    """A discrete choice: computed afresh, or in a replay the one recorded at this step for the same question."""
    if (earlier := _replaying.get()) is not None:
        asked, chosen = next(earlier, (None, None))
        if asked != question:
            raise MisfitError
        return chosen  # type: ignore[return-value]
    chosen = answer()
    if (record := _recording.get()) is not None:
        record.append((question, chosen))
    return chosen


def is_recording() -> bool:
    return _recording.get() is not None


def is_replaying() -> bool:
    return _replaying.get() is not None


@contextlib.contextmanager
def recording() -> Iterator[Choices]:
    record: Choices = []
    token = _recording.set(record)
    try:
        yield record
    finally:
        _recording.reset(token)


@contextlib.contextmanager
def replaying(record: Choices) -> Iterator[None]:
    token = _replaying.set(iter(record))
    try:
        yield
    finally:
        _replaying.reset(token)
