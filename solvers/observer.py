"""Following a solve as it goes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from simmerx.solvers.post.snapshot import Snapshot

if TYPE_CHECKING:
    from simmerx.solvers.stepping.transient import Transient


class Observer:
    """Told, on every rank, how a solve goes. A subclass overrides what it needs."""

    wants_frames = False

    def frame(self, snapshot: Snapshot) -> None:
        """A transient's field, at the start, at the end and at chosen steps between."""

    def progress(self, fraction: float) -> None:
        """The share of the time span that is done."""

    def attempt(self, number: int, candidate: bool) -> None:
        """Error control starts another solve. Only a `candidate` may be the one that is given back."""

    def resumed(self, name: str) -> Mapping[str, Any] | None:
        """The saved state of the stateful object of this name, if `started` is going to restore one."""
        return None

    def started(self, run: "Transient") -> None:
        """A transient is about to take its first step, and may be set to a later state."""

    def stepped(self, run: "Transient") -> None:
        """It has taken a step."""

    def failed(self, run: "Transient", snapshot: Snapshot | None) -> str:
        """It can take no further one. `snapshot` is its last good field. Gives what to add to the message."""
        return ""
