"""Progress of long work deep in a call, for whichever command is showing it."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# Takes what is being done, and the fraction of the whole that is complete. An empty label ends the work.
type Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(label: str, fraction: float) -> None:
    if listener := _listener.get():
        listener(label, fraction)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
