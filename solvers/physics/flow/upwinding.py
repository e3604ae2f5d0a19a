"""Streamline upwinding (SUPG; Brooks and Hughes 1982): test functions that lean into the flow.

Each is φ + τ u·∇φ, and weighs every term of the balance in the fluid, so that the exact solution still satisfies it.
Any test functions would do that. So these stay fixed during a time step, and follow a changing flow in coarse steps.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.solvers.equations.stateful import Stateful
from simmerx.solvers.fem.mapped_cells import Sparsity, products
from simmerx.solvers.fem.quadrature import Patch, Quadrature, Sampled, entry_rows
from simmerx.solvers.physics.flow.flow_field import Parts, Stream

_RATIO = 2**0.5  # between the speeds, or the diffusivities, for which test functions are made
# A transient leans half as much (Raymond and Garder 1976). More would empty the mass matrix's diagonal at an inlet.
_IN_TIME = 0.5
_TUNINGS_KEPT = 3  # a flow often returns to an earlier rate
_TIMES = (np.arange(24) + 0.382) / 24  # fractions of the run at which a flow's largest rate is sought


class Tuning:
    """The test functions for one velocity and one diffusivity per axis, and the matrices that are made with them."""

    def __init__(self, stream: Stream, parts: Parts, diffusivities: NDArray) -> None:
        self._fluid = fluid = stream.fluid
        velocity = np.sum([factor * flow.velocity for flow, factor in parts], axis=0)
        # The cell's metric, in a form that no order of its corners changes, is half the sum of these squared.
        corners = fluid.mapped.corner_gradients()
        crossing = np.sqrt((np.einsum("cqka,cqa->cqk", corners, velocity) ** 2).sum(axis=2) / 2)
        scaled = corners * np.sqrt(diffusivities)
        spreading = np.sqrt(((scaled.swapaxes(2, 3) @ scaled) ** 2).sum(axis=(2, 3))) / 2
        # The two limits are h/2u and h²/12α, as in 1D, with h the distance between unknowns.
        strength = _IN_TIME if stream.problem.case.time else 1.0
        delay = strength / (np.hypot(2 * fluid.order * crossing, 12 * fluid.order**2 * spreading) + 1e-300)
        self.lean = fluid.mapped.along(delay[..., None] * velocity, fluid.order)
        self.crossings = crossing.max(axis=1)  # cells per second
        self._kept: dict[Hashable, Any] = {}

    def keep[T](self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def weighed(self, trials: NDArray, cells: Any = slice(None)) -> NDArray:
        """What the lean adds to these cells' matrices, for functions that are given at the Gauss points."""
        return products(self.lean[cells], self._fluid.weights[cells], trials)


class Upwinding(Stateful):
    """The test functions of one stream. `diffusivities` gives the fluid's largest per axis, in m²/s, at a time."""

    saved = ("time",)

    def __init__(self, stream: Stream, diffusivities: Callable[[float], NDArray]) -> None:
        self._stream, self._diffusivities = stream, diffusivities
        settings = stream.problem.case.time
        times = _TIMES * settings.end if settings and stream.separable else [0.0]
        with np.errstate(all="ignore"):
            self._largest = np.nan_to_num(np.abs([self._levels(time) for time in times])).max(axis=0)
        self._tunings: dict[Hashable, Tuning] = {}
        self._key: Hashable = None
        self.retune(0.0)

    def _levels(self, time: float) -> list[float]:
        return [*(factor for _, factor in self._stream.at(time)), *self._diffusivities(time)]

    def retune(self, time: float) -> bool:
        """Fit the test functions to the flow at this time. Whether that has changed them."""
        flows = [flow for flow, _ in self._stream.at(time)]
        levels = [_rounded(*pair) for pair in zip(self._levels(time), self._largest, strict=True)]
        key = (*flows, *levels)
        if key == self._key:
            return False
        parts = tuple(zip(flows, levels, strict=False))
        kept = self._tunings.pop(key, None)
        self.tuning = kept or Tuning(self._stream, parts, np.array(levels[len(flows) :]))
        self._tunings = dict([*self._tunings.items(), (key, self.tuning)][-_TUNINGS_KEPT:])
        self._key, self.time = key, time
        return True

    def restore(self, state: Mapping[str, Any]) -> None:
        self.retune(state["time"])

    def applied_to(self, quadrature: Quadrature) -> Quadrature:
        """A quadrature over one of the fluid's regions, with these test functions. Any other stays as it is."""
        fluid, patch = self._stream.fluid, quadrature.patch if isinstance(quadrature, Sampled) else quadrature
        for name in self._stream.circuit.regions:
            if patch is fluid.space.region(name):
                cells = np.searchsorted(fluid.cells, fluid.space.cells(name))
                if isinstance(quadrature, Sampled):
                    return _UpwindSampled(quadrature, self, cells)
                return _UpwindPatch(fluid.space.region(name), self, cells, fluid.shapes, fluid.space.keep)
        return quadrature


def _rounded(value: float, largest: float) -> float:
    """To the nearest of a geometric series through `largest`, so that a constant stays exact."""
    if not value or not math.isfinite(value):
        return 0.0
    unit = largest or 1.0
    return math.copysign(unit * _RATIO ** round(math.log(abs(value) / unit, _RATIO)), value)


class _UpwindPatch(Patch):
    """The leans sum to zero, so every integral over the patch stays what it was."""

    def __init__(self, patch: Patch, upwinding: Upwinding, cells: NDArray, shapes: NDArray, keep: Any) -> None:
        vars(self).update(vars(patch))
        self._patch, self._upwinding, self._cells, self._shapes, self._keep = patch, upwinding, cells, shapes, keep

    @property
    def key(self) -> Hashable:
        return "upwind", self._patch

    @property
    def mass(self) -> csr_array:
        return self._upwinding.tuning.keep(self.key, self._assemble)

    def _assemble(self) -> csr_array:
        plain = self._patch.mass
        assert plain is not None
        sparsity = self._keep(self.key, lambda: Sparsity(self.elements, self.elements, plain.shape))
        matrix = sparsity.matrix(self._upwinding.tuning.weighed(self._shapes, self._cells))
        matrix.data[sparsity.places(entry_rows(plain), plain.indices)] += plain.data
        return matrix

    def spread(self, density: Any) -> Any:
        return self.mass @ np.broadcast_to(density, self.weights.shape)


class _UpwindSampled(Sampled):
    """Its Gauss points are those of the fluid's cells."""

    def __init__(self, sampled: Sampled, upwinding: Upwinding, cells: NDArray) -> None:
        vars(self).update(vars(sampled))
        self._plain, self._upwinding, self._cells = sampled, upwinding, cells

    @property
    def key(self) -> Hashable:
        return self._plain

    def _tests(self) -> NDArray:
        tuning = self._upwinding.tuning
        return tuning.keep(self.key, lambda: self._shapes + tuning.lean[self._cells])

    def spread(self, density: Any) -> Any:
        shares = np.einsum("cq,cqi->ci", self._weighted(density), self._tests())
        return np.bincount(self._elements.ravel(), shares.ravel(), len(self.rows))

    def total_slope(self, slope: Any) -> Any:
        return self._plain.spread(slope)

    def entries(self, slope: Any) -> Any:
        return products(self._tests(), self._weighted(slope), self._shapes).ravel()
