"""The equations of the signals: each output that a value uses, and each controller."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.quantities.signals import Driven, publish
from simmerx.model.sections.outputs import TEMPERATURE_KINDS
from simmerx.runtime.errors import InputError
from simmerx.solvers.control.conditions import Conditions
from simmerx.solvers.control.pid import Controller
from simmerx.solvers.control.thermostat import ThermostatSwitch
from simmerx.solvers.equations.feedback import Feedback
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.physics.initial import signal_guesses
from simmerx.solvers.problem import Problem

# An output may have any size, so its unknown is kept too small to count in a norm. It has converged when the
# temperatures that it drives have.
_UNWEIGHTED = 2.0**100
_OUTPUT_NUDGE, _CONTROLLER_NUDGE = 3e-7, 1e-4  # of the output's size; of the block's scale
_SETTLED, _MOST_ITERATIONS, _MOST_HALVINGS = 1e-5, 40, 10  # in nudges
_NEVER_NEGATIVE = ("mass", "volume", "spread", "variance", "melted")
_FROM_TEMPERATURES_ALONE = (
    *TEMPERATURE_KINDS,
    "spread",
    "variance",
    "stored",
    "area",
    "expression",
    "pressure",
    "speed",
    "velocity",
)


class Loops(Feedback):
    """`read` gives the outputs of some names from a reading. `switches` are the on/off controllers, by name."""

    def __init__(
        self,
        problem: Problem,
        read: Callable[[Reading, Collection[str]], Mapping[str, float]],
        controllers: list[Controller],
        switches: Mapping[str, ThermostatSwitch],
    ) -> None:
        case, system = problem.case, problem.system
        self._system, self._read, self.controllers, self._switches = system, read, controllers, switches
        self._driven = {key: value for key, value in case.varying.items() if isinstance(value, Driven)}
        used = {name for value in self._driven.values() for name in value.signals}
        guesses = signal_guesses(case)
        self._outputs = {
            name: system.add_block(
                f"outputs.{name}", 1, scale=_UNWEIGHTED, initial=guesses[name], algebraic=True, instant=True
            )
            for name in case.outputs
            if name in used
        }
        self._unsigned = [name for name in self._outputs if case.outputs[name].kind in _NEVER_NEGATIVE]
        self._wanted = _with_sources(
            case, [*self._outputs, *(each.settings.sensor for each in controllers if each.blocks)]
        )
        self.uses_rates = any(
            case.outputs[name].kind not in _FROM_TEMPERATURES_ALONE for name in self._wanted & case.outputs.keys()
        )
        held = [*system.constraints, *(each for block in system.blocks.values() for each in block.constraints)]
        self.holds = any(getattr(each.value, "signals", None) for each in held)
        self._blocks = [*(block for each in controllers for block in each.blocks), *self._outputs.values()]
        self._scales = np.array([block.scale for block in self._blocks])
        self._algebraic = np.flatnonzero([block.algebraic for block in self._blocks])
        self.rows = np.array([block.rows.start for block in self._blocks], int)
        self.driving = np.array([block.algebraic for block in self._blocks], bool)
        self.energies, self.stored = np.zeros(len(system.accounts)), lambda T: {}
        found = {each: key for key, value in self._driven.items() for each in value.conditions}
        self.conditions = Conditions(found, self._seen, case.time.end) if found and case.time else None
        self._steady = case.time is None

    @property
    def steady(self) -> bool:
        """Whether a steady state is being sought."""
        return self._steady

    def seek_steady(self) -> None:
        self._steady = True
        for controller in self.controllers:
            controller.steady = True

    def leave_steady(self, T: NDArray) -> None:
        self._steady = False
        for controller in self.controllers:
            controller.leave_steady(T)

    def values(self, T: NDArray) -> dict[str, float]:
        """Every signal by its name."""
        values = {name: _UNWEIGHTED * T[block.rows.start] for name, block in self._outputs.items()}
        for name in self._unsigned:  # an iterate may stray under zero, where a root of it would fail
            values[name] = max(values[name], 0.0)
        for controller in self.controllers:
            values[controller.name] = controller.value(T)
        for name, switch in self._switches.items():
            values[name] = float(switch.on)
        return values

    def gauge(self, name: str, reading: Reading) -> float:
        return self.values(reading.T)[name]

    def _seen(self, reading: Reading) -> dict[str, float]:
        return {**self.values(reading.T), **reading.outputs, "t": reading.time}

    def publish(self, T: NDArray) -> None:
        publish(self.values(T) | self.conditions.held if self.conditions else self.values(T))

    def _sensed(self, T: NDArray, time: float, shift: float, rates: NDArray | None) -> Mapping[str, float]:
        energies = self.energies + rates / shift if shift and rates is not None else self.energies
        rates = 0 * energies if rates is None else rates
        return self._read(Reading(T, time, rates, energies, 0.0, lambda: self.stored(T)), self._wanted)

    def balance(
        self, T: NDArray, time: float, shift: float, base: NDArray | None, rates: NDArray | None
    ) -> tuple[NDArray, NDArray]:
        outputs, rows = self._sensed(T, time, shift, rates), list[tuple[float, float]]()
        base = None if base is None else base * self._scales
        for controller in (each for each in self.controllers if each.blocks):
            rows += controller.balance(T, time, outputs, shift, None if base is None else base[len(rows) :])
        # A ratio may start as 0/0.
        rows += [
            (0.0, (outputs[name] if outputs[name] == outputs[name] else 0.0) - _UNWEIGHTED * T[block.rows.start])
            for name, block in self._outputs.items()
        ]
        content, rate = np.array(rows).reshape(-1, 2).T / self._scales
        return content, rate

    def _nudge(self, T: NDArray, index: int) -> float:
        if self._scales[index] != _UNWEIGHTED:
            return _CONTROLLER_NUDGE
        return _OUTPUT_NUDGE * max(abs(T[self.rows[index]]), 1 / _UNWEIGHTED)

    def nudged(self, T: NDArray, index: int) -> tuple[NDArray, float]:
        T, row, change = T.copy(), self.rows[index], self._nudge(T, index)
        for controller in (each for each in self.controllers if each.output is self._blocks[index]):
            # Beyond its limits it has no effect, so the slope is taken from within.
            change *= -1 if controller.scale * (T[row] + change) > controller.settings.bounds[1] else 1
        T[row] += change
        return T, change

    def settled(self, T: NDArray, time: float) -> NDArray:
        T, system = T.copy(), self._system
        for controller in self.controllers:
            controller.take_up(T)
        rows, nodes = self.rows[self._algebraic], [each for each in system.constraints if each.instant and self.holds]

        def lack(values: NDArray) -> NDArray:
            T[rows] = values
            self.publish(T)
            for node in nodes:
                T[node.rows] = node.values(time)
            rates = system.state(system.imposed(T, time), time).rates if self.uses_rates else None
            return self.balance(T, time, 0.0, None, rates)[1][self._algebraic]

        def nudges() -> NDArray:
            return np.array([self._nudge(T, index) for index in self._algebraic.tolist()])

        if len(rows) and not _solve(lack, T[rows], nudges) and not self._steady:
            raise InputError(
                f"no values of these satisfy the circle that they form at {time:.6g} s: {self.describe()}",
                "Correct the expressions, or break the circle with a body that stores heat.",
                next(iter(self._driven), "controllers"),
            )
        if not self._steady:
            self.publish(T)
            if any(each.needs_priming for each in self.controllers):
                outputs = self._sensed(T, time, 0.0, system.state(T, time).rates if self.uses_rates else None)
                for controller in self.controllers:
                    controller.prime(T, outputs)
            if self.conditions is not None:
                self.conditions.hold(self.values(T) | {"t": time})
        return T

    def describe(self) -> str:
        return "; ".join(f"{key} uses {', '.join(sorted(value.signals))}" for key, value in self._driven.items())


def _with_sources(case: Case, names: Collection[str]) -> frozenset[str]:
    """These outputs, and those that their expressions use."""
    wanted = set(names)
    for name, formula in reversed(case.formulas.items()):
        if name in wanted:
            wanted |= formula.variables & {*case.outputs, *case.controllers}
    return frozenset(wanted)


def _solve(lack: Callable[[NDArray], NDArray], values: NDArray, nudges: Callable[[], NDArray]) -> bool:
    """Drive `lack` to zero, and call it last at the root. Substitution settles a chain; Newton, a circle."""
    start = values
    for _ in range(len(values) + 2):
        if np.all(np.abs(left := lack(values)) <= _SETTLED * nudges()):
            return True
        values = values + np.nan_to_num(left, posinf=0.0, neginf=0.0)
    values, left = start, lack(start)
    for _ in range(_MOST_ITERATIONS):
        sizes = nudges()
        if np.all(np.abs(left) <= _SETTLED * sizes):
            return True
        slopes = np.column_stack([lack(values + each) - left for each in np.diag(sizes)]) / sizes[:, None]
        if not np.isfinite(slopes).all() or np.abs(np.linalg.eigvals(slopes)).min() < 1e-6:
            break
        step = -sizes * np.linalg.solve(slopes, left / sizes)
        for fraction in 0.5 ** np.arange(_MOST_HALVINGS):
            if np.linalg.norm((trial := lack(values + fraction * step)) / sizes) < np.linalg.norm(left / sizes):
                break
        values, left = values + fraction * step, trial
    lack(start)
    return False
