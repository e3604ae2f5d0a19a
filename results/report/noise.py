"""Telling a result from round-off and from the solver's tolerance, so that neither is shown as if it were one."""

import numpy as np
from numpy.typing import ArrayLike

from simmerx.results.record import Record

_RELATIVE = 1e-9  # of a value, or of the run's largest heat
_KELVIN = 1e-6  # Newton's iteration settles no temperature better than this


def noise_of(values: ArrayLike, unit: str, heat: float = 0.0) -> float:
    """The least change in these SI values that is real. `heat` is the size, in that unit, of the run's heat flows."""
    finite = np.abs(np.asarray(values, float))
    largest = float(finite[np.isfinite(finite)].max(initial=0.0))
    return max(_RELATIVE * max(largest, heat), _KELVIN * (unit == "K"))


def output_noise(record: Record, name: str) -> float:
    """The least change in an output that is real, in SI."""
    unit, ledger = record.units[name], record.ledger
    heat = max((abs(entry.value) for entry in ledger.entries), default=0.0)
    if unit != ledger.unit:
        heat = heat / record.time if record.time and unit == ledger.unit.replace("J", "W") else 0.0
    return noise_of(record.history.get(name, record.outputs[name]), unit, heat)


def varies(values: ArrayLike, noise: float) -> bool:
    found = np.asarray(values, float)
    found = found[np.isfinite(found)]
    return bool(found.size and np.ptp(found) > noise)
