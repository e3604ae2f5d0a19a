"""A pot of water and a board with two heaters. Each function takes the folder that holds the logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from simmerx.model.case import Case
from simmerx.model.files.toml import load
from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.solvers.solver import Solver

_NUDGE = 0.02  # of a parameter: its effect must far exceed that of the changing time steps
_SIMMER = 90.0  # °C, above which the pot loses much of its heat as vapour


@dataclass(frozen=True)
class Prediction:
    """The fitted values in SI, the fit's own error, and by run the predicted less the measured temperatures, in K."""

    values: dict[str, float]
    fit_rms: float
    errors: dict[str, NDArray]

    @property
    def rms(self) -> float:
        return rms(np.concatenate(list(self.errors.values())))


def rms(errors: NDArray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


@dataclass(frozen=True)
class _Run:
    """One test: the values that make the case its own, and by output the readings at these times, in °C."""

    values: dict[str, Any]
    times: NDArray
    readings: dict[str, NDArray]

    def errors(self, case: Case, fitted: Mapping[str, float]) -> NDArray:
        history = Solver().solve(case.with_values({**fitted, **self.values, "time.end": self.times[-1]})).history
        found = [np.interp(self.times, history["time"], history[name]) - ZERO_CELSIUS for name in self.readings]
        return np.concatenate(found) - np.concatenate(list(self.readings.values()))


def _validated(name: str, parameters: Sequence[str], known: list[_Run], unseen: Mapping[str, _Run]) -> Prediction:
    """Least squares, in which each of the known runs counts alike, however long it is."""
    case = load(Path(__file__).with_name(f"{name}.toml"))

    def values(factors: NDArray) -> dict[str, float]:
        return {key: factor * case.parameters[key].value for key, factor in zip(parameters, factors, strict=True)}

    def residuals(factors: NDArray) -> NDArray:
        return np.concatenate([run.errors(case, values(factors)) / np.sqrt(len(run.times)) for run in known])

    fit = least_squares(residuals, np.ones(len(parameters)), bounds=(0.05, 20), diff_step=_NUDGE, ftol=1e-4, xtol=1e-3)
    fitted = values(fit.x)
    fit_rms = rms(np.concatenate([run.errors(case, fitted) for run in known]))
    return Prediction(fitted, fit_rms, {key: run.errors(case, fitted) for key, run in unseen.items()})


def pot(folder: Path) -> Prediction:
    """Fitted to the six runs at 50 and 150 W; the three at 250 W are predicted."""
    log, runs = np.genfromtxt(folder / "pot_1L.csv", delimiter=",", names=True), {}
    for name in (log.dtype.names or ())[1:]:
        count = int(np.argmax(log[name] >= _SIMMER))
        values = {"power": f"{name.partition('W')[0]} W", "time.initial": f"{log[name][0]} degC"}
        runs[name] = _Run(values, log["time_s"][:count], {"water": log[name][:count]})
    unseen = {name: runs.pop(name) for name in list(runs) if name.startswith("250W")}
    return _validated("pot", ("capacity", "loss", "lag"), list(runs.values()), unseen)


def _board_run(log: NDArray) -> _Run:
    """Each heater holds its setting until the next row. All starts at the first readings, whose mean is the room's."""
    values: dict[str, Any] = {"room": f"{log[0, 3:5].mean()} degC"}
    for name, full, percent, start in zip(("first", "second"), ("1", "second"), log.T[1:3], log[0, 3:5], strict=True):
        rows = np.flatnonzero(np.diff(percent)) + 1
        levels = np.column_stack([percent[rows - 1], percent[rows]]).ravel() / 100
        values[f"heaters.{name}.power"] = {"t": np.repeat(log[rows, 0], 2), "values": [f"{x} * {full}" for x in levels]}
        values |= dict.fromkeys((f"nodes.{name}.initial", f"nodes.{name}_sensor.initial"), f"{start} degC")
    return _Run(values, log[:, 0], {"first_T": log[:, 3], "second_T": log[:, 4]})


def board(folder: Path) -> Prediction:
    """Fitted to the first run; the second is predicted."""
    first, second = (_board_run(np.loadtxt(folder / f"board_{name}.csv", delimiter=",", skiprows=1)) for name in "ab")
    return _validated("board", ("loss", "coupling", "capacity", "lag", "second"), [first], {"b": second})
