"""Enthalpy that a flow carries: within the fluid, and through its border."""

import functools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.fem.mapped_cells import products
from simmerx.solvers.fem.quadrature import entry_rows
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.circuits import Opening
from simmerx.solvers.physics.flow.flow_field import Parts, Stream
from simmerx.solvers.physics.flow.fluid_cells import Flow
from simmerx.solvers.physics.flow.limiter import Limiter, Step
from simmerx.solvers.physics.flow.upwinding import Tuning, Upwinding
from simmerx.solvers.physics.property_curves import Curve


def enthalpy(capacity: Curve, T: Any) -> Any:
    """Per volume, from 0 °C."""
    return capacity.integral(T) - _at_zero(capacity)


@functools.lru_cache(maxsize=64)
def _at_zero(capacity: Curve) -> float:
    return float(capacity.integral(ZERO_CELSIUS))


class _InFluid(Term):
    """A matrix on the fluid's cells, times the integral of a property."""

    stream: Stream
    curve: Curve

    def _matrix(self, time: float) -> csr_array:
        raise NotImplementedError

    def _potential(self, T: NDArray) -> NDArray:
        fluid = self.stream.fluid
        potential = np.zeros(fluid.layout.size)
        potential[fluid.rows] = enthalpy(self.curve, T[fluid.rows])
        return potential

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        into[: self.stream.fluid.layout.size] += self._matrix(time) @ self._potential(T)

    def key(self) -> Hashable:
        return "in fluid", self.stream.fluid

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        numbered = self.stream.fluid.sparsity.numbered
        yield entry_rows(numbered), numbered.indices

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        matrix, slope = self._matrix(time), self.curve(T[: self.stream.fluid.layout.size])
        yield matrix.data * (slope if np.ndim(slope) == 0 else slope[matrix.indices])


class Advection(_InFluid):
    """−u·∇H, less what the `Carried` terms book. So it sums to zero, and with them makes a weak inflow condition."""

    advective = True

    def __init__(self, stream: Stream, capacity: Curve, upwinding: Upwinding, constant: bool) -> None:
        """`constant` says that neither the flow nor its test functions change in time."""
        self.stream, self.curve, self._upwinding = stream, capacity, upwinding
        self.linear = capacity.constant and constant
        self._limiter = Limiter(stream.problem, stream.circuit)
        self._last: tuple[Parts, Tuning, csr_array] | None = None

    def _entries(self, flow: Flow) -> NDArray:
        fluid = self.stream.fluid
        slopes = fluid.mapped.along(flow.velocity, fluid.order)
        plain = products(fluid.shapes, fluid.weights, slopes)
        # Galerkin's part is in its skew-symmetric form, in which no error in the velocity can make a disturbance grow.
        inner = fluid.sparsity.matrix((plain - plain.swapaxes(1, 2)) / 2 + self._upwinding.tuning.weighed(slopes))
        entries, leaking = fluid.border_matrix(flow.border).data / 2 - inner.data, np.flatnonzero(flow.leak)
        entries[fluid.sparsity.places(leaking, leaking)] -= flow.leak[leaking] / 2
        return entries

    def _matrix(self, time: float) -> csr_array:
        parts, tuning = self.stream.at(time), self._upwinding.tuning
        if self._last is None or self._last[:2] != (parts, tuning):
            keep = tuning.keep if self.stream.separable else lambda _, make: make()
            entries = [factor * keep(flow, lambda flow=flow: self._entries(flow)) for flow, factor in parts]  # type: ignore[misc]
            self._last = parts, tuning, self.stream.fluid.sparsity.filled(np.sum(entries, axis=0))
        return self._last[2]

    def retune(self, time: float) -> bool:
        return self._upwinding.retune(time)

    def bounded(self, T: NDArray, time: float, before: tuple[NDArray, float] | None) -> NDArray:
        stream = self.stream
        if before is None:
            bounded = self._limiter.steady(T, stream.inlets(time))
            for opening in stream.circuit.openings if bounded is not T else ():
                bounded = self._keep_outflow(opening, T, bounded)
            return bounded
        inlets = [*stream.inlets(before[1]), *stream.inlets(time)]
        return self._limiter.stepped(T, Step(*before, time, self._upwinding.tuning.crossings), inlets)

    def _keep_outflow(self, opening: Opening, T: NDArray, bounded: NDArray) -> NDArray:
        """What leaves a steady flow must be what the ledger has booked."""
        fluid, border = self.stream.fluid, self.stream.border(0.0)
        leaving = opening.sides & (border.sum(axis=1) > 0)
        rows, shares = fluid.side_unknowns[leaving].ravel(), (border[leaving] @ fluid.side_shapes).ravel()
        flows = fluid.layout.combined(np.bincount(rows, shares, fluid.layout.size) * 1.0)

        def carried(T: NDArray) -> float:
            return float(fluid.layout.sum(shares @ self.curve.integral(T[rows])))

        return self._limiter.with_total(bounded, carried, carried(T), flows != 0)

    def anchors(self, size: int) -> Iterator[Anchor]:
        yield from (Anchor(rows.ravel()) for rows, _ in self.stream.inlets(0.0))

    def given_temperatures(self, time: float) -> list[NDArray]:
        return self.stream.entering_temperatures(time)

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        self.stream.check(time)


class UpwindConduction(_InFluid):
    """Conduction as the lean of the test functions weighs it, along the axes that have a factor."""

    advective = True

    def __init__(self, stream: Stream, upwinding: Upwinding, conductivity: Curve, factors: Any, mixing: Any) -> None:
        """`factors` are per axis. `mixing`, if given, is a region's name and its added conductivity."""
        self.stream, self.curve, self._upwinding = stream, conductivity, upwinding
        self._factors, self._mixing = tuple(factors), mixing
        self.linear = conductivity.constant and not (mixing and mixing[1].variables)

    def _assemble(self) -> csr_array:
        fluid = self.stream.fluid
        local = self._upwinding.tuning.weighed(fluid.mapped.laplacians(np.array(self._factors), fluid.order))
        if self._mixing:
            local *= np.isin(fluid.cells, fluid.space.cells(self._mixing[0]))[:, None, None]
        return fluid.sparsity.matrix(local)

    def _matrix(self, time: float) -> csr_array:
        everywhere = not self._mixing or len(self.stream.sections) == 1
        return self._upwinding.tuning.keep((self._factors, everywhere or self._mixing[0]), self._assemble)

    def _scale(self, time: float) -> float:
        return self._mixing[1]({"t": time}) if self._mixing else 1.0

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        potential = self._potential(T)
        # A constant conducts nothing, and taking one off keeps rounding from making heat.
        potential -= potential[self.stream.fluid.rows[:1]].sum()
        into[: len(potential)] += self._scale(time) * (self._matrix(time) @ potential)

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield from (self._scale(time) * each for each in super().slopes(T, time))


class Carried(Term):
    """The enthalpy that passes through the sides of an opening."""

    advective = True

    def __init__(self, stream: Stream, capacity: Curve, opening: Opening) -> None:
        self.stream, self.capacity, self.opening = stream, capacity, opening
        self.linear = capacity.constant and stream.steady
        self._rows, self._shapes = stream.fluid.side_unknowns[opening.sides], stream.fluid.side_shapes
        self._last: tuple[Parts, NDArray, NDArray, bool] | None = None

    def _flows(self, time: float) -> tuple[NDArray, NDArray, bool]:
        """The flow outwards at each point; which sides take in fluid of a given temperature; whether any flows."""
        parts = self.stream.at(time)
        if self._last is None or self._last[0] != parts:
            outwards = self.stream.border(time)[self.opening.sides]
            given = (outwards.sum(axis=1, keepdims=True) < 0) & (self.opening.entering is not None)
            self._last = parts, outwards, given, bool(outwards.any())
        return self._last[1:]

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        outwards, given, flowing = self._flows(time)
        if not flowing:
            return 0.0
        passing = enthalpy(self.capacity, T[self._rows]) @ self._shapes.T
        if given.any():
            passing = np.where(given, enthalpy(self.capacity, self.stream.entering(self.opening, time)), passing)
        heat = -(outwards * passing) @ self._shapes
        np.add.at(into, self._rows, heat)
        return heat

    def samples(self, reading: Reading) -> tuple[NDArray, NDArray]:
        """The flow through each side, and its mean temperature."""
        outwards, given, _ = self._flows(reading.time)
        passing = reading.T[self._rows] @ self._shapes.T
        if given.any():
            passing = np.where(given, self.stream.entering(self.opening, reading.time), passing)
        net = outwards.sum(axis=1)
        return net, (outwards * passing).sum(axis=1) / np.where(net != 0, net, 1.0)

    def key(self) -> Hashable:
        return "carried", self.stream.fluid, *((each.body, each.kind) for each in self.stream.circuit.openings)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        count = self._rows.shape[1]
        yield np.repeat(self._rows, count, axis=1).ravel(), np.tile(self._rows, count).ravel()

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        outwards, given, _ = self._flows(time)
        capacity = self.capacity(T[self._rows]) + np.zeros(self._rows.shape)
        yield (-products(self._shapes, outwards * ~given, self._shapes) * capacity[:, None]).ravel()


class Leak(Term):
    """The enthalpy of the fluid that a faulty velocity makes or loses, at the local temperature."""

    advective = True

    def __init__(self, stream: Stream, capacity: Curve) -> None:
        self.stream, self.capacity, self._size = stream, capacity, stream.fluid.layout.size
        self.linear = capacity.constant and stream.steady

    def _leak(self, time: float) -> NDArray:
        return np.sum([factor * flow.leak for flow, factor in self.stream.at(time)], axis=0)

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        if not (leak := self._leak(time)).any():
            return 0.0
        heat = leak * enthalpy(self.capacity, T[: self._size])
        into[: self._size] += heat
        return heat

    def key(self) -> Hashable:
        return "leak"

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        yield (np.arange(self._size),) * 2

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield self._leak(time) * self.capacity(T[: self._size])
