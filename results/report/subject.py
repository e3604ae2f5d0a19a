"""What a report is about: a run's numbers, its case and its field."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.results.record import Record
from simmerx.results.scene.build import scene_of
from simmerx.results.scene.cutting import Plane, choose_planes, up_vector
from simmerx.results.scene.liquid import with_liquids
from simmerx.results.scene.scene import Scene
from simmerx.results.storage.field_reader import StoredFields
from simmerx.solvers.post.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Run:
    """`snapshot` is the whole final field, or None without a geometry. `frames` are the fields that were stored."""

    record: Record
    case: Case
    snapshot: Snapshot | None = None
    frames: StoredFields | None = None
    taken: set[str] = field(default_factory=set)

    def take(self, name: str) -> Any:
        """An entry of the record's `details`, or None. One that no section takes is shown as a plain table."""
        self.taken.add(name)
        return self.record.details.get(name)

    @functools.cached_property
    def scene(self) -> Scene:
        """The final field, with the liquid nodes at their levels."""
        assert self.snapshot is not None
        return with_liquids(scene_of(self.snapshot), self.case).showing(self.snapshot, self.record.nodes)

    @property
    def up(self) -> NDArray:
        up = self.case.geometry.up_axis if self.case.geometry else None
        if self.scene.axisymmetric:
            return up_vector(up if up == "-y" else "y")
        return up_vector(up, self.scene.dimension + self.scene.is_sheet)

    @functools.cached_property
    def planes(self) -> list[Plane]:
        """Where a solid is cut: where the case says, or else through its heaters, its flows and its hottest point."""
        if self.scene.dimension < 3:
            return []
        if chosen := self.case.report.cut if self.case.report else {}:
            return [Plane("xyz".index(axis), position) for axis, position in chosen.items()]
        heated = [str(name) for heater in self.case.heaters.values() for name in np.atleast_1d(heater.on)]
        heated += [name for name, region in self.case.regions.items() if region.given("velocity", "flow")]
        names = [name.removeprefix("regions.").removeprefix("boundaries.") for name in heated]
        return choose_planes(self.scene, self.up, names)

    def moments(self, most: int) -> list[tuple[float, Scene]]:
        """At most so many times, evenly spread, each with its field. The last is the final one."""
        record, found = self.record, []
        if self.frames is not None and self.snapshot is not None and record.time is not None:
            for index in self.frames.evenly_spaced(most)[:-1]:
                frame, time = self.frames.frame(index), self.frames.times[index]
                # A run that was resumed on other ranks numbered its earlier frames' points differently.
                if np.array_equal(frame.grid.points, self.snapshot.grid.points):
                    history = record.node_history
                    nodes = {
                        name: np.interp(time, record.history["time"], history[name]) for name in self.scene.liquids
                    }
                    found.append((time, self.scene.showing(frame, nodes)))
        return [*found, (record.time or 0.0, self.scene)]
