"""Choosing the steps of a transient whose fields are kept."""

from numpy.typing import NDArray

from simmerx.solvers.stepping.transient import Transient

_EVEN_FRAMES, _MOST_FRAMES = 40, 200


class Frames:
    """Evenly in time, at the times that the user named, and where the field changes fast."""

    def __init__(self) -> None:
        self.count, self.time = 0, 0.0
        self._field: NDArray | None = None

    def due(self, run: Transient) -> bool:
        T, interval = run.state.unknowns, run.end / _EVEN_FRAMES
        wanted = (
            self._field is None or run.finished or (run.recorded and run.breakpoints.recorded.sum() <= _MOST_FRAMES)
        )
        wanted = wanted or int(run.time / interval + 1e-6) > int(self.time / interval + 1e-6)
        if not wanted and self.count < _MOST_FRAMES / 2 and run.time > 1.25 * self.time:
            wanted = run.system.layout.norm((T - self._field)[run.system.temperatures]) > max(
                0.1 * run.control.span, 0.1
            )
        if wanted:
            self.count, self.time, self._field = self.count + 1, run.time, T
        return bool(wanted)
