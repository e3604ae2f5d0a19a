"""A node that boils: it is held at its boiling point, and the heat that this takes leaves as vapour."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant
from simmerx.solvers.equations.constraints import Dirichlet, Reaction
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem


class Boiling(Switch):
    """The node's enthalpy counts from the boiling point, so that losing mass there changes none."""

    def __init__(self, problem: Problem, name: str, storage: Enthalpy, point: float, latent_heat: float) -> None:
        self._system, self._name, self._storage = problem.system, name, storage
        self._point, self._latent_heat, self._full = point, latent_heat, storage.amount
        self._dry_at: float | None = None
        storage.zero = float(storage.capacity.integral(point))
        rows, key = storage.quadrature.rows, f"nodes.{name}.boiling"
        self._constraint = Dirichlet(key, rows, Constant(point), on=False)
        self._system.constraints.append(self._constraint)
        reaction = Reaction(self._constraint, rows, np.ones(1))
        self._account = problem.open(key, storage.body, reaction, storage.body, optional=True)
        self._system.stateful[key] = self

    def mass(self, energies: NDArray) -> float:
        """What is left, given the accounts' integrals."""
        return self._full + energies[self._account] / self._latent_heat

    def accept(self, reading: Reading, duration: float) -> None:
        self._storage.amount = max(self.mass(reading.energies), 0.0)

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        if self._constraint.on:
            yield Trigger(reading.rates[self._account] - 1e-9 * reading.gross, self._name, "stopped boiling")
            yield Trigger(-self.mass(reading.energies) / self._full, self._name, "boiled dry", ends=True)
        else:
            yield Trigger(reading.T[self._system.node_rows[self._name]] - self._point - 1e-9, self._name, "boiling")

    def fire(self, trigger: Trigger, time: float) -> None:
        if trigger.ends:
            self._dry_at = time
        else:
            self._switch(trigger.what == "boiling")

    def _switch(self, on: bool) -> None:
        self._constraint.on = on
        self._system.update()

    def save(self) -> dict[str, Any]:
        return {"on": self._constraint.on, "heat": (self._storage.amount - self._full) * self._latent_heat}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._storage.amount = max(self._full + state["heat"] / self._latent_heat, 0.0)
        self._switch(state["on"])

    def warnings(self) -> Iterator[str]:
        if self._dry_at is not None:
            yield f"nodes.{self._name}: it boiled dry at {self._dry_at:.6g} s, and the run ended there."
