"""The net heat of grey, diffuse faces: each emits point by point, and is evenly irradiated within each patch."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.system import System
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.fem.quadrature import Quadrature
from simmerx.solvers.physics.surface_laws.radiation import STEFAN_BOLTZMANN

_NUDGE = 1e-4  # K
_SCALE = 1e4  # W/m² of the coupling's unknowns: more than one kelvin ever makes, so that they never limit convergence
_DRIFT = 0.1  # by this fraction an emissivity may differ from that of the inverse in hand
_MOST_SWEEPS = 30
_LEAST_EMISSIVITY = 1e-9  # a closed enclosure of perfect mirrors has no unique irradiation


@dataclass(frozen=True, eq=False)
class Face:
    """A part of a surface, element by element."""

    quadrature: Quadrature
    emissivity: Value
    rows: NDArray  # (elements, functions): their unknowns
    shapes: NDArray  # (points, functions)
    weights: NDArray  # (elements, points)
    patches: NDArray  # per element

    def emission(self, T: NDArray, time: float, nudge: float = 0.0) -> tuple[NDArray, NDArray]:
        """The emissivity and the emitted heat, each times the weights."""
        at = {"T": (T[self.rows] @ self.shapes.T).ravel() + nudge, "t": time, **self.quadrature.position}
        absorbing = self.weights * np.broadcast_to(self.emissivity(at), at["T"].shape).reshape(self.weights.shape)
        return absorbing, absorbing * STEFAN_BOLTZMANN * at["T"].reshape(self.weights.shape) ** 4


class Radiosity(Term):
    """Finds the irradiation of every patch, which the faces' terms then read. It adds no heat itself.

    The balance uses every patch. The Jacobian would be too dense for that, so it couples the faces through a few groups
    of patches: its block holds each group's change of emission, then of irradiation, and has no residual.
    """

    linear = False

    def __init__(
        self,
        system: System,
        name: str,
        faces: list[Face],
        shared: NDArray,
        groups: NDArray,
        ambient: Value | int | None,
    ) -> None:
        """`shared` is from `exchange_areas`, and `groups` gives each patch's. `ambient` may be a node's row."""
        self._system, self.faces, self._shared, self.ambient = system, faces, shared, ambient
        self.areas = np.maximum(shared.sum(axis=1), 1e-300)
        self._groups = np.r_[groups, groups.max() + 1]
        count = self._groups[-1] + 1
        self._members = (self._groups == np.arange(count)[:, None]) * self.areas
        self._group_areas = np.maximum(self._members.sum(axis=1), 1e-12 * self.areas.sum())
        block = system.add_block(f"enclosures.{name}", 2 * int(count), scale=_SCALE, algebraic=True)
        self._emitted, self._received = block.indices.reshape(2, -1)
        self._owner = system.layout.owns_replicated
        self._inverse: tuple[NDArray, NDArray, NDArray] | None = None
        self.irradiation = np.zeros(len(shared))

    def surroundings(self, T: NDArray, time: float) -> float:
        """Their black-body emission, W/m²."""
        if self.ambient is None:
            return 0.0
        return STEFAN_BOLTZMANN * (T[self.ambient] if isinstance(self.ambient, int) else self.ambient({"t": time})) ** 4

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        sums = np.zeros((2, len(self.areas)))
        for face in self.faces:
            for total, values in zip(sums, face.emission(T, time), strict=True):
                total += np.bincount(face.patches, values.sum(axis=1), len(total))
        emissivity, emitted = self._system.layout.sum(sums) / self.areas
        emissivity[-1], emitted[-1] = 1.0, self.surroundings(T, time)
        if not np.isfinite(emissivity + emitted).all():
            self.irradiation = np.full(len(self.areas), np.nan)
            return
        reference, response, _ = self._response(np.maximum(emissivity, _LEAST_EMISSIVITY))
        # Counting from a level near the answer keeps rounding from moving heat.
        level = self.areas @ emitted / (self.areas @ emissivity)
        emitted = emitted - level * emissivity
        irradiation, drift = response @ emitted, reference - emissivity
        for _ in range(_MOST_SWEEPS if np.abs(drift).max() > 1e-14 else 0):
            irradiation, before = response @ (emitted + drift * irradiation), irradiation
            if np.abs(irradiation - before).max() <= 1e-14 * level:
                break
        self.irradiation = level + irradiation

    def _response(self, emissivity: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Emissivities near these; the matrix from emission to irradiation with them; and that between the groups."""
        if self._inverse is None or np.any(np.abs(emissivity - self._inverse[0]) > _DRIFT * self._inverse[0]):
            views = self._shared / self.areas[:, None]
            response = np.linalg.solve(np.eye(len(views)) - views * (1 - emissivity), views)
            between = self._members @ response @ (self._members > 0).T / self._group_areas[:, None]
            self._inverse = emissivity, response, between
        return self._inverse

    def key(self) -> Hashable:
        return "radiosity", *(face.quadrature.key for face in self.faces), self._groups.tobytes(), self._node

    @property
    def _node(self) -> int | None:
        return self.ambient if isinstance(self.ambient, int) else None

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        for face in self.faces:
            groups = np.repeat(self._groups[face.patches], face.rows.shape[1])
            yield from [(self._emitted[groups], face.rows.ravel()), (face.rows.ravel(), self._received[groups])]
        if self._owner:
            both, count = np.r_[self._emitted, self._received], len(self._emitted)
            yield from [(both, both), (np.repeat(self._received, count), np.tile(self._emitted, count))]
            if (node := self._node) is not None:
                yield np.array([self._emitted[-1], node, node]), np.array([node, self._received[-1], node])

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        self.add(T, time, T)
        for face in self.faces:
            (absorbing, emitted), (more, warmer) = face.emission(T, time), face.emission(T, time, _NUDGE)
            # A face that absorbs more also reflects less.
            change = (warmer - emitted - (more - absorbing) * self.irradiation[face.patches, None]) / _NUDGE
            yield from [(change @ face.shapes).ravel(), _SCALE * (absorbing @ face.shapes).ravel()]
        if self._owner:
            sizes = _SCALE * self._group_areas
            between = self._inverse[2] if self._inverse else np.zeros((len(sizes),) * 2)
            yield from [-np.r_[sizes, sizes], (sizes[:, None] * between).ravel()]
            if (node := self._node) is not None:
                slope = 4 * self.areas[-1] * self.surroundings(T, time) / T[node]
                yield np.array([slope, _SCALE * self.areas[-1], -slope])

    def anchors(self, size: int) -> Iterator[Anchor]:
        hub, is_open = self._emitted[:1], self._shared[-1].any()
        joined = [face.rows.ravel() for face in self.faces if face.emissivity.stated() != (0.0,)]
        for rows in joined + ([np.array([self._node])] if is_open and self._node is not None else []):
            yield from (Anchor(rows, int(hub[0])), Anchor(np.repeat(hub, len(rows)), rows))
        if is_open and isinstance(self.ambient, Value):
            yield Anchor(hub)

    def given_temperatures(self, time: float) -> Iterator[Any]:
        if isinstance(self.ambient, Value):
            yield self.ambient({"t": time})


class Irradiated(Exchange):
    """A face's net heat. It is the `Radiosity` that says what the faces follow."""

    def anchors(self, size: int) -> Iterable[Anchor]:  # type: ignore[override]
        return ()


class Escaping(Term):
    """The net heat from the surroundings into an enclosure, which a node gives if they are one."""

    linear = False

    def __init__(self, radiosity: Radiosity, counted: bool) -> None:
        self._radiosity, self._counted = radiosity, counted

    def key(self) -> Hashable:
        return "escaping"

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        return iter(())

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        return iter(())

    def add(self, T: NDArray, time: float, into: NDArray) -> float:
        each = self._radiosity
        heat = self._counted * float(each.areas[-1] * (each.surroundings(T, time) - each.irradiation[-1]))
        if isinstance(each.ambient, int):
            into[each.ambient] -= heat
        return heat
