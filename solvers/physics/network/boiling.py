"""A node that boils: it is held at its boiling point, and the heat that this takes leaves as vapour."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simmerx.model.quantities.values import Constant
from simmerx.solvers.equations.constraints import Dirichlet, Reaction
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger
from simmerx.solvers.physics.network.inventory import Inventory
from simmerx.solvers.problem import Problem


class Boiling(Switch):
    """The node's plain storage counts from the boiling point, so that losing mass there changes no enthalpy."""

    def __init__(self, problem: Problem, inventory: Inventory, point: float, latent_heat: float) -> None:
        self._system, self._inventory, self._point, self._latent_heat = problem.system, inventory, point, latent_heat
        storage = inventory.storage
        storage.zero = inventory.boiling_enthalpy = float(storage.capacity.integral(point))
        rows, key = storage.quadrature.rows, f"{inventory.key}.boiling"
        self._constraint = Dirichlet(key, rows, Constant(point), on=False)
        self._system.constraints.append(self._constraint)
        reaction = Reaction(self._constraint, rows, np.ones(1))
        self._account = problem.open(key, storage.body, reaction, storage.body, optional=True)
        inventory.boiled_off = lambda energies: -energies[self._account] / latent_heat
        self._system.stateful[key] = self

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        inventory = self._inventory
        if self._constraint.on:
            level = 1.0 if inventory.empty else reading.rates[self._account] - 1e-9 * reading.gross
            yield Trigger(level, inventory.name, "stopped boiling", logged=not inventory.empty)
        elif not inventory.empty:
            yield Trigger(reading.T[inventory.row] - self._point - 1e-9, inventory.name, "boiling")

    def fire(self, trigger: Trigger, time: float) -> None:
        self._switch(trigger.what == "boiling")

    def _switch(self, on: bool) -> None:
        self._constraint.on = on
        self._system.update()

    def save(self) -> dict[str, Any]:
        return {"on": self._constraint.on, "heat": -self._inventory.boiled * self._latent_heat}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._inventory.set_boiled(-state["heat"] / self._latent_heat)
        self._switch(state["on"])
