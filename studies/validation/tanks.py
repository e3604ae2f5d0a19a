"""Two measured water heaters with six sensors each, against the stratified model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx import Solver, load

SENSORS = tuple(f"T{number}" for number in range(1, 7))  # from the top
_ZERO_CELSIUS = 273.15
# The spells that the logs can be trusted in, in minutes: their power is electrical, and a heat pump's heat is unknown.
_STANDBY, _CALIBRATION, _ELEMENT = (169, 629), 120, (97, 115)
_ELEMENT_POWER = 4000.0  # W


class Spell(NamedTuple):
    """By minute and sensor, in K: the readings, and the model less the readings. `values` are what was fitted."""

    measured: NDArray
    errors: NDArray
    values: dict[str, float]


def _log(path: Path, minutes: tuple[int, int]) -> tuple[NDArray, float]:
    """The sensors' readings and the room's mean, in K."""
    rows = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=(0, 1, *range(3, 9)))
    rows = rows[(minutes[0] <= rows[:, 0]) & (rows[:, 0] <= minutes[1])]
    return rows[:, 2:] + _ZERO_CELSIUS, float(rows[:, 1].mean()) + _ZERO_CELSIUS


def _model(readings: NDArray, room: float) -> Callable[..., NDArray]:
    """From the floor's first temperature and other values, to the errors in the first so many minutes."""
    case, solver = load(Path(__file__).with_name("tank.toml")).with_values({"room": f"{room} K"}), Solver()
    heights = [0.0, *(float((case.outputs[name].at or ())[0]) for name in reversed(SENSORS))]

    def errors(minutes: int, floor: float, values: Mapping[str, Any]) -> NDArray:
        start = {"x": heights, "values": [f"{T} K" for T in (floor, *readings[0, ::-1])]}
        history = solver.solve(case.with_values({"time.initial": start, "time.end": 60 * minutes, **values})).history
        times = 60 * np.arange(minutes + 1)
        return (
            np.column_stack([np.interp(times, history["time"], history[n]) for n in SENSORS]) - readings[: minutes + 1]
        )

    return errors


def standby(folder: Path) -> Spell:
    """The loss, and the temperature of the floor under the lowest sensor, are fitted to the first two hours."""
    from scipy.optimize import least_squares

    readings, room = _log(folder / "tank_day.csv", _STANDBY)
    errors = _model(readings, room)

    def misfit(values: NDArray) -> NDArray:
        # Fixed steps keep the misfit smooth.
        return errors(_CALIBRATION, values[0], {"loss": values[1], "time.step": 600}).ravel()

    floor, loss = least_squares(misfit, [readings[0, -1] - 10, 1.9], diff_step=1e-3, xtol=1e-4).x.tolist()
    return Spell(readings, errors(len(readings) - 1, floor, {"loss": loss}), {"floor": floor, "loss": loss})


def element(folder: Path) -> Spell:
    """Nothing is fitted. The element is taken to lie at half height."""
    readings, room = _log(folder / "tank_heavy_draws.csv", _ELEMENT)
    heater = {"on": "water", "power": _ELEMENT_POWER, "profile": "(x > 0.5*height) * (x < 0.52*height)"}
    errors = _model(readings, room)(len(readings) - 1, readings[0, -1], {"heaters.element": heater})
    return Spell(readings, errors, {})
