"""A region's conduction, heat content and source."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.quantities.values import Constant, Value
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.quadrature import Patch, entry_rows
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.basic_laws import given
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.loads import apply_law
from simmerx.solvers.physics.property_curves import Curve, curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem


def add_regions(problem: Problem) -> None:
    for name, region in problem.case.regions.items():
        space, system, key, body = problem.meshed, problem.system, f"regions.{name}", ("region", name)
        patch, material = space.region(name), problem.case.material(region.material)
        conductivities = material.conductivity or ()
        for axis, conductivity in enumerate(conductivities):
            stiffness = space.stiffness(name, axis if len(conductivities) > 1 else None)
            system.inner.append(Conduction(patch, stiffness, curve(conductivity)))
        if region.mixing is not None:
            one = curve(Constant(1.0))
            system.inner.append(Conduction(patch, space.stiffness(name), one, region.mixing, f"{key}.mixing"))
        if problem.case.time:
            _ = patch.mass  # now, so that the time loop assembles nothing
            if (density := kept_density(problem.case, space, name)) is None:
                system.storages.append(Enthalpy(body, patch, curve(material.density, material.specific_heat)))
            else:
                system.storages.append(Enthalpy(body, patch, curve(material.specific_heat), density))
        if region.source is not None:
            apply_law(problem, f"{key}.source", body, body, given(region.source), region.source)


@dataclass(eq=False)
class Conduction(Term):
    """−K·Θ(T), scaled by `mixing` in time if that is given."""

    patch: Patch
    stiffness: csr_array
    conductivity: Curve
    mixing: Value | None = None
    mixing_key: str = ""

    def __post_init__(self) -> None:
        self.linear = self.conductivity.constant and not (self.mixing and self.mixing.variables)

    def key(self) -> Hashable:
        return "conduction", self.patch, id(self.stiffness)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows = self.patch.rows.astype(np.int32)
        yield rows[entry_rows(self.stiffness)], rows[self.stiffness.indices]

    def _scaled(self, values: Any, time: float) -> Any:
        return values if self.mixing is None else values * self.mixing({"t": time})

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        slope = self._scaled(-self.conductivity(T[self.patch.index]), time)
        yield (slope if np.ndim(slope) == 0 else slope[self.stiffness.indices]) * self.stiffness.data

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        potential = self._scaled(self.conductivity.integral(T[self.patch.index]), time)
        # A constant conducts nothing, and taking one off keeps rounding from making heat.
        into[self.patch.index] -= self.stiffness @ (potential - potential[:1])

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if self.mixing is not None:
            check_formula(layout, self.mixing_key, self.mixing, {"t": time})
