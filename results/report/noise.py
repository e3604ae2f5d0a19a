"""Telling a result from round-off and from the solver's tolerance, so that neither is shown as if it were one."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from simmerx.results.record import Record

_RELATIVE = 1e-9  # of a value, or of the run's largest heat
_BETWEEN_SOLVES = 1e-7  # relative: separate solves each stop at their own point within the tolerance
_KELVIN = 1e-6  # Newton's iteration settles no temperature better than this


def noise_of(values: ArrayLike, unit: str, heat: float = 0.0) -> float:
    """The least change in these SI values that is real. `heat` is the size, in that unit, of the run's heat flows."""
    return max(_RELATIVE * max(_largest(values), heat), _KELVIN * (unit == "K"))


def output_noise(record: Record, name: str) -> float:
    """The least change in an output that is real, in SI."""
    unit, ledger = record.units[name], record.ledger
    heat = max((abs(entry.value) for entry in ledger.entries), default=0.0)
    if unit != ledger.unit:
        heat = heat / record.time if record.time and unit == ledger.unit.replace("J", "W") else 0.0
    return noise_of(record.history.get(name, record.outputs[name]), unit, heat)


def constant_outputs(outputs: Mapping[str, ArrayLike], units: Mapping[str, str]) -> list[str]:
    """Of outputs over many solves, those that change by no more than noise. A heat is judged by the largest heat."""
    sizes = {name: _largest(values) for name, values in outputs.items()}
    found = []
    for name, values in outputs.items():
        heats = [size for other, size in sizes.items() if units[other] == units[name] and units[name][:1] in ("W", "J")]
        if not varies(
            values, max(noise_of(values, units[name], max(heats, default=0.0)), _BETWEEN_SOLVES * sizes[name])
        ):
            found.append(name)
    return found


def _largest(values: ArrayLike) -> float:
    sizes = np.abs(np.asarray(values, float))
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))


def varies(values: ArrayLike, noise: float) -> bool:
    found = np.asarray(values, float)
    found = found[np.isfinite(found)]
    return bool(found.size and np.ptp(found) > noise)
