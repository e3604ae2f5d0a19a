"""The frames of a field, read back from a results folder."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from simmerx.results.fields.gather import joined
from simmerx.results.storage import vtu
from simmerx.results.storage.ownership import FIELDS, SUMMARY
from simmerx.runtime.errors import InputError
from simmerx.solvers.fem.vtu_arrays import piece_paths, read_collection
from simmerx.solvers.post.snapshot import Snapshot


class StoredFields:
    """Frames are read on demand, and refused once another run has taken the folder."""

    def __init__(self, folder: Path, summary: Mapping[str, Any]) -> None:
        self.folder = folder.absolute()
        self._field, self._steady = summary["field"], summary["time"] is None
        self._stamp = self._current_stamp()
        self._frames: list[tuple[float, Path]] | None = None

    def _current_stamp(self) -> tuple[int, int] | None:
        try:
            status = (self.folder / SUMMARY).stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    def require_unchanged(self) -> None:
        if self._current_stamp() != self._stamp:
            raise InputError(
                "no longer holds the files of this result",
                "Give each run a folder of its own, or read the present one with simmerx.load_result.",
                file=str(self.folder),
            )

    def _listed(self) -> list[tuple[float, Path]]:
        if self._frames is None:
            self.require_unchanged()
            try:
                self._frames = read_collection(self.folder / FIELDS) if self._field else []
            except (OSError, ParseError, LookupError, ValueError) as error:
                raise damaged(self.folder / FIELDS, error) from error
        return self._frames

    @property
    def times(self) -> list[float]:
        return [time for time, _ in self._listed()]

    def evenly_spaced(self, most: int) -> list[int]:
        """The indices of at most so many frames, as evenly spread in time as they allow, with both ends."""
        times = np.array(self.times)
        wanted = times if len(times) <= most else np.linspace(times[0], times[-1], most)
        return np.unique([np.argmin(abs(times - time)) for time in wanted]).tolist()

    def frame(self, index: int) -> Snapshot:
        time, path = self._listed()[index]
        self.require_unchanged()
        known = None if self._steady else time, self._field["regions"], self._field["axisymmetric"]
        try:
            return joined([vtu.read_piece(piece, *known) for piece in piece_paths(path)])
        except (OSError, ParseError, LookupError, ValueError, zlib.error) as error:
            raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> InputError:
    reason = error.strerror if isinstance(error, OSError) else "it is not as simmerx wrote it"
    return InputError(f"cannot be read: {reason}", "Run the case again.", file=str(path))
