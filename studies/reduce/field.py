"""The solved field that a network is derived from: its patches, its matrices and its temperatures."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.meshes.domain import Domain
from simmerx.model.case import Case
from simmerx.model.expansion import expanded
from simmerx.model.names import SUBJECTS
from simmerx.model.patterns import is_pattern
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.validation import check_names
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import alone
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.fem.space import Space
from simmerx.solvers.observer import Observer
from simmerx.solvers.physics.builder import space_options
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.solver import Solver


@dataclass(frozen=True, eq=False)
class Part:
    """What one region has of a body. `factor` turns the patch's measure into the body's."""

    region: str
    patch: Patch
    factor: float = 1.0

    @property
    def measure(self) -> float:
        return self.factor * self.patch.measure


class _Recorder(Observer):
    wants_frames = True

    def __init__(self, progress: Callable[[float], None]) -> None:
        self.frames: dict[float, NDArray] = {}
        self._progress = progress

    def frame(self, snapshot: Snapshot) -> None:
        self.frames[snapshot.time or 0.0] = snapshot.temperature

    def progress(self, fraction: float) -> None:
        self._progress(fraction)


def _refuse_assembly(case: Case, domain: Domain) -> None:
    if domain.assembly and domain.assembly.tied:
        first, second = (domain.region_names[index] for index in domain.assembly.tied[0])
        cause = f"parts that are tied, such as '{first}' and '{second}', cannot be lumped"
        raise InputError(cause, "simmerx export gives a small model of any linear case.", "geometry")
    names = {f"heaters.{name}.on": [heater.on] for name, heater in case.heaters.items()}
    names |= {f"contacts.{name}.between": list(contact.between) for name, contact in case.contacts.items()}
    names |= {f"outputs.{name}": [each.subject] for name, each in case.outputs.items() if each.kind in SUBJECTS}
    for key, used in names.items():
        if any(not isinstance(name, str) or is_pattern(name) for name in used):
            raise InputError("a pattern or a list of names cannot be lumped", "Give each its own section.", key)


class Field:
    """`frames` holds the temperature of every unknown at each of the `times`; a steady field has one frame."""

    def __init__(self, case: Case, progress: Callable[[float], None]) -> None:
        solver, recorder = Solver(alone()), _Recorder(progress)
        solver.prepare(case)  # so that the time of the solve holds no compiling
        domain = solver.domain(case)
        assert domain is not None
        _refuse_assembly(case, domain)
        self.solution = solver.solve(case, recorder)
        self.case = case = expanded(case, domain.region_names, ())
        final = self.solution.snapshot
        assert final is not None
        self.space = space = Space(domain, space_options(case), alone())
        self.regions = domain.region_names
        self.names = check_names(case, self.regions, domain.boundaries, space.dimension)
        recorder.frame(final)
        self.times = np.array(list(recorder.frames))
        self.frames = np.empty((len(self.times), space.field_size))
        rows = np.concatenate([space.region(name).rows for name in self.regions])
        for frame, temperatures in zip(self.frames, recorder.frames.values(), strict=True):
            frame[rows] = temperatures
        # Each frame stands for the time since the one before.
        fractions = np.diff(self.times, prepend=0.0)
        self.fractions = fractions / fractions.sum() if fractions.any() else np.ones(1)
        self.typical = self.fractions @ self.frames

    def parts(self, body: Body, within: str | None = None) -> list[Part]:
        """Of a region or a boundary; with `within`, only the faces that it shares with that boundary."""
        (sort, name), space = body, self.space
        if sort == "region":
            return [Part(name, space.region(name))]
        if self.is_flat(name):
            assert self.case.geometry is not None
            return [Part(each, space.region(each), self.case.geometry.flat_faces()[name]) for each in self.regions]
        facets = space.domain.boundaries[name]
        facets = facets if within is None else np.intersect1d(facets, space.domain.boundaries[within])
        return self.parts_of(facets, (name, within))

    def parts_of(self, facets: NDArray, key: Any) -> list[Part]:
        owners = self.space.faces.low[facets]
        return [
            Part(self.regions[index], self.space.surface((key, index), facets[owners == index]))
            for index in np.unique(owners).tolist()
        ]

    def is_flat(self, boundary: str) -> bool:
        return boundary not in self.space.domain.boundaries

    def side(self, region: str, other: str) -> Part:
        """One region's side of the faces that it shares with another."""
        return Part(region, self.space.contact((region, other))[0])

    @functools.cached_property
    def bonded(self) -> list[tuple[str, str]]:
        """The pairs of regions that touch without a contact's resistance."""
        contacts = [set(contact.between) for contact in self.case.contacts.values()]
        pairs = [(self.regions[first], self.regions[second]) for first, second in sorted(self.space.faces.touching)]
        return [pair for pair in pairs if set(pair) not in contacts]

    def mean(self, patch: Patch, values: NDArray) -> Any:
        return values[..., patch.rows] @ patch.weights / (patch.measure or 1.0)

    def conductivities(self, region: str) -> list[tuple[Value, csr_array]]:
        """For each axis, or for all at once, with the stiffness matrix over the region's rows."""
        values = self.case.material(self.case.regions[region].material).conductivity or ()
        return [(k, self.space.stiffness(region, axis if len(values) > 1 else None)) for axis, k in enumerate(values)]

    def mixing(self, region: str) -> float:
        """The mean over the run."""
        value = self.case.regions[region].mixing
        return 0.0 if value is None else float(np.sum(self.fractions * value({"t": self.times})))

    def conductivity(self, region: str, T: float | None = None) -> float:
        """The least along any axis, by default at the region's typical temperature."""
        T = self.mean(self.space.region(region), self.typical) if T is None else T
        return min(float(curve(k)(T)) for k, _ in self.conductivities(region)) + self.mixing(region)

    def conductances(self, region: str) -> csr_array:
        """The matrix of conduction, at the region's typical temperature."""
        T = self.mean(self.space.region(region), self.typical)
        terms = [float(curve(k)(T)) * stiffness for k, stiffness in self.conductivities(region)]
        terms += [mixing * self.space.stiffness(region)] if (mixing := self.mixing(region)) else []
        return sum(terms[1:], terms[0])

    def conducted(self, side: Part) -> NDArray:
        """The heat that enters the region through these faces, in each frame."""
        rows = self.space.region(side.region).rows
        on_side, T = np.isin(rows, side.patch.rows) * 1.0, self.frames[:, rows]
        heat = sum(curve(k).integral(T) @ (stiffness @ on_side) for k, stiffness in self.conductivities(side.region))
        if mixing := self.mixing(side.region):
            heat += mixing * T @ (self.space.stiffness(side.region) @ on_side)
        return np.asarray(heat)

    def heat_capacity(self, region: str) -> float:
        """Per volume, as a weight for means; 1 in a steady case."""
        if self.case.time is None:
            return 1.0
        material = self.case.material(self.case.regions[region].material)
        T = self.mean(self.space.region(region), self.typical)
        return float(curve(self.density(region), material.specific_heat)(T))

    def density(self, region: str) -> Value | None:
        """That with which the region stores heat: its mean at the start, if it keeps its mass."""
        if (kept := kept_density(self.case, self.space, region)) is None:
            return self.case.material(self.case.regions[region].material).density
        patch = self.space.region(region)
        return Constant(float(np.sum(patch.weights * kept) / patch.measure))

    def facing(self, ambient: Value | str, patch: Patch, time: float) -> Any:
        """The temperature of an ambient or a node, at the patch's rows."""
        if not isinstance(ambient, str):
            return ambient({"t": time, **patch.position})
        history = self.solution.node_history
        return (
            np.interp(time, self.solution.history["time"], history[ambient])
            if history
            else self.solution.nodes[ambient]
        )

    @functools.cached_property
    def given(self) -> NDArray:
        """In a steady case, the least and greatest of each fixed or ambient temperature."""
        found = [self.solution.nodes[name] for name, node in self.case.nodes.items() if node.temperature is not None]
        for name, boundary in self.case.boundaries.items():
            values = [getattr(boundary, law).ambient for law in boundary.given(*LAWS[1:])] + [boundary.temperature]
            for value in (each for each in values if isinstance(each, Value)):
                for part in self.parts(("boundary", name)):
                    found += [pick(value({"t": 0.0, **part.patch.position})) for pick in (np.min, np.max)]
        return np.array(found)

    @functools.cached_property
    def span(self) -> float:
        """The range of the temperatures that the run meets: the yardstick for what hardly changes itself."""
        free = [name for name, node in self.case.nodes.items() if node.temperature is None]
        met: list[Any] = [self.solution.node_history.get(name, self.solution.nodes[name]) for name in free]
        met += [[self.frames.min(), self.frames.max()], self.given if self.case.time is None else []]
        return max(float(np.ptp(np.hstack(met))), 1e-6)
