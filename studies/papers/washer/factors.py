"""The paper's calibration, tried where the answer is known: on a noisy log that the model itself wrote."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simmerx import Calibration, Solver, calibrate
from simmerx.studies.papers.study import FITTED, Check, Comm, Table, verify
from simmerx.studies.papers.washer.models import BODIES, network

TRUE_FACTORS = {"water_factor": 0.25, "tub_factor": 1.4, "cabinet_factor": 0.8}
NOISE = 0.1  # K, of one reading
EVERY, SPAN = 180.0, 5400.0  # s


class Recovery(NamedTuple):
    log: Table
    fit: Calibration

    def holds(self, factor: str) -> bool:
        low, high = self.fit.intervals[factor]
        return low <= TRUE_FACTORS[factor] <= high


def synthetic_log(solver: Solver, seed: int) -> Table:
    steps = {"time.end": SPAN, "time.record_every": EVERY, "time.tolerance": "0.001 K"}
    run, times = solver.solve(network().with_values(TRUE_FACTORS | steps)), np.arange(EVERY, SPAN + 1, EVERY)
    exact = np.column_stack([np.interp(times, run.history["time"], run.history[f"{body}_T"]) for body in BODIES])
    read = exact - 273.15 + np.random.default_rng(seed).normal(0, NOISE, exact.shape)
    return Table(["time [s]", *(f"{body}_T [degC]" for body in BODIES)], np.c_[times, read].round(3).tolist())


def recover(comm: Comm, seed: int = 0) -> Recovery:
    """The fit starts from factors of 1, and is not told the noise."""
    log = synthetic_log(Solver(comm), seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        np.savetxt(path, np.array(log.rows), "%.3f", ",", header=",".join(log.header), comments="")
        section = {"parameters": dict.fromkeys(TRUE_FACTORS, (0.1, 5)), "logs": {"synthetic": {"file": str(path)}}}
        case = network().with_values({"calibrate": section, "time.tolerance": None, "time.step": EVERY})
        return Recovery(log, calibrate(case, comm))


def factor_checks(recovery: Recovery) -> list[Check]:
    def note(name: str) -> str:
        low, high = recovery.fit.intervals[name]
        return (
            f"Fitted to a synthetic log. The true {TRUE_FACTORS[name]:g} lies "
            f"{'inside' if recovery.holds(name) else 'outside'} the {100 * recovery.fit.confidence:g} % interval, "
            f"{low:.3f} to {high:.3f}."
        )

    return [
        verify(f"fitted_{name}", recovery.fit.values[name], "", recovery.holds(name), note(name), FITTED)
        for name in TRUE_FACTORS
    ]
