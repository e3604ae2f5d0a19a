"""The values of a case's parameters that best explain its measured logs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.calibrate import Calibrate
from simmerx.model.errors import blaming
from simmerx.runtime.errors import InputError, SolveError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.studies.calibrate.fit import Fit
from simmerx.studies.calibrate.intervals import Intervals, find_intervals
from simmerx.studies.calibrate.logs import Experiment
from simmerx.studies.calibrate.report import CALIBRATED, RESIDUALS, write_calibration
from simmerx.studies.calibrate.result import Calibration, Comparison
from simmerx.studies.design.files import Folder, claim
from simmerx.studies.design.space import Box, check_fixed
from simmerx.studies.design.trials import CaseOrFile, as_case

__all__ = ["Calibration", "calibrate"]

_SPARE_STARTS = 20
_REWEIGHINGS = 4
_OUTLIER = 8.0  # robust standard deviations


def calibrate(
    case: CaseOrFile, comm: Comm = None, *, out: Folder = None, progress: Callable[[float], None] | None = None
) -> Calibration:
    """Fit the parameters that the case's [calibrate] section names. A fit that does not converge raises a SolveError.

    Args:
        case: The case, or its file.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call.
        out: A folder for the files and the report. Without it, nothing is written.
        progress: Called with the fraction of the work that is done.
    """
    case, comm = as_case(case), world() if comm is None else comm
    if (section := case.calibrate) is None:
        remedy = 'Add one, such as:\n[calibrate]\nparameters = { factor = [0.2, 5] }\nlogs.test = { file = "log.csv" }'
        raise InputError("the case has no [calibrate] section", remedy, file=case.file)
    box = Box(case, section.parameters)
    check_fixed(case, box, "calibrate")
    folder = claim(out, "calibrate", comm, case, CALIBRATED, RESIDUALS)
    experiments = [Experiment(name, log, case, box.inputs, comm) for name, log in section.logs.items()]
    with blaming(case.file):
        result = _calibrate(case, section, box, experiments, progress or (lambda fraction: None))
    if folder is None:
        return result
    return replace(result, report=on_root(comm, lambda: write_calibration(result, folder)))


def _calibrate(
    case: Case, section: Calibrate, box: Box, experiments: Sequence[Experiment], progress: Callable[[float], None]
) -> Calibration:
    firsts = _starting_points(section, box, experiments)
    for experiment in experiments:
        experiment.read_columns(experiment.runs(box.named(firsts[0]))[0].units)
    fit = Fit(experiments, box, firsts[0])
    initial = fit.residuals(firsts[0])
    ends: list[tuple[bool, float, int, NDArray]] = []
    for first in firsts:
        fit.anchor = first
        end, converged = fit.descend(first, section.iterations)
        ends.append((not converged, fit.cost(end), len(ends), end))
        progress(len(ends) / (len(firsts) + 2))
    failed, _, _, point = min(ends)
    moves_mesh = any(key in each.trials.geometric for each in experiments for key in box.names)
    for count in range(_REWEIGHINGS):
        if failed or not (fit.reweigh(point) or (moves_mesh and count == 0)):
            break
        fit.anchor = point
        point, converged = fit.descend(point, section.iterations)
        failed = not converged
    if failed:
        remedy = "Raise calibrate.iterations, start nearer to the answer, or fit fewer parameters."
        raise SolveError(f"the fit did not converge in {section.iterations} iterations", remedy, "calibrate")
    progress((len(firsts) + 1) / (len(firsts) + 2))
    intervals = find_intervals(fit, point, section.confidence)
    notes = [*_doubts(fit, point, intervals), *_rivals(fit, point, intervals, [end for *_, end in ends])]
    fit.anchor = point
    final, values = fit.residuals(point), box.named(point)
    runs = [run for each in experiments for run in each.runs(values)]
    if final is None or initial is None:
        raise next(run for run in runs if run.failure).error()
    amiss = [m for g in (*intervals.drifting, *intervals.too_noisy, *intervals.dissenting) for m in g.members]
    comparisons = tuple(
        Comparison(
            *(each.log, each.output, each.unit, each.is_timed, each.at, each.measured),
            fitted=each.measured + final[rows],
            initial=each.measured + initial[rows],
            misfits=each in amiss,
        )
        for each, rows in zip(fit.readings, fit.rows, strict=True)
    )
    ranges = zip(box.values(intervals.low).tolist(), box.values(intervals.high).tolist(), strict=True)
    return Calibration(
        case.with_values({each.key: each.written(values[each.key]) for each in box.inputs}),
        values,
        dict(zip(box.names, ranges, strict=True)),
        section.confidence,
        undetermined=tuple(box.names[i] for i in np.flatnonzero((intervals.low <= 0) | (intervals.high >= 1))),
        confounded=tuple(tuple(box.names[axis] for axis in cluster) for cluster in intervals.entangled),
        correlations=intervals.correlations,
        comparisons=comparisons,
        warnings=tuple(dict.fromkeys([*notes, *_outliers(fit, final), *(w for run in runs for w in run.warnings)])),
        statistics={"solves": sum(each.trials.solves for each in experiments), "readings": len(final)},
    )


def _starting_points(section: Calibrate, box: Box, experiments: Sequence[Experiment]) -> list[NDArray]:
    found, failures = [], []
    spare = box.scattered(_SPARE_STARTS, section.seed + 1)
    for point in (box.given, *box.scattered(section.starts - 1, section.seed), *spare):
        lasts = (each.runs(box.named(point))[-1] for each in experiments)
        if failure := next((run for run in lasts if run.failure), None):
            failures.append(failure)
        else:
            found.append(point)
        if len(found) == section.starts:
            break
    if not found:
        raise failures[0].error()
    return found


def _doubts(fit: Fit, point: NDArray, intervals: Intervals) -> Iterator[str]:
    for group in intervals.drifting:
        yield (
            f"{group.name}: the residuals follow a pattern, so the model misfits or the sensor drifts. The intervals "
            "allow for such a pattern, but not for physics that the model lacks."
        )
    for group in intervals.too_noisy:
        yield f"{group.name}: the residuals exceed the stated noise, so the model misfits or the noise is larger."
    if intervals.dissenting:
        yield (
            f"{'; '.join(group.name for group in intervals.dissenting)}: these readings ask for other values than the "
            "rest, so the model misfits or a sensor is off. The intervals are widened for it."
        )
    for group in intervals.unjudged:
        yield f"{group.name}: there are too few readings to show their own noise. Add more, or give the column's noise."
    names = fit.box.names
    for cluster in intervals.entangled:
        *others, last = (names[axis] for axis in cluster)
        yield (
            f"The data cannot tell {', '.join(others)} and {last} apart: a change in one is made up for by "
            "the rest. Hold one at a known value, or add a log under other conditions."
        )
    entangled = {axis for cluster in intervals.entangled for axis in cluster}
    for axis, name in enumerate(names):
        sides = [
            side
            for side, is_open in (("lower", intervals.low[axis] <= 0), ("upper", intervals.high[axis] >= 1))
            if is_open
        ]
        if axis in entangled or not sides:
            continue
        if len(sides) == 2:
            yield f"The data do not determine {name}: any value within its bounds fits."
        elif min(point[axis], 1 - point[axis]) < 1e-3:
            yield f"{name} ended on its {sides[0]} bound, so it is no estimate. Widen the bounds, or correct the model."
        else:
            yield f"The data limit {name} on one side only: its interval ends on its {sides[0]} bound."


def _rivals(fit: Fit, point: NDArray, intervals: Intervals, ends: Sequence[NDArray]) -> Iterator[str]:
    """Another start's end that fits as well belongs inside the intervals."""
    for end in ends:
        is_outside = np.any((end < intervals.low) | (end > intervals.high))
        if is_outside and fit.cost(end) < fit.cost(point) + 4:
            half = np.maximum(intervals.high - point, point - intervals.low)
            intervals.low[:] = np.clip(end - half, 0, intervals.low)
            intervals.high[:] = np.clip(end + half, intervals.high, 1)
            yield "Another start found other values that fit as well. The intervals span both."


def _outliers(fit: Fit, residuals: NDArray) -> Iterator[str]:
    from scipy.ndimage import median_filter

    for each, rows in zip(fit.readings, fit.rows, strict=True):
        if len(rows) >= 20:
            own = residuals[rows]
            usual = max(1.48 * np.median(np.abs(own - np.median(own))), 1e-3 * np.ptp(each.measured))
            if len(lines := each.lines[np.abs(own - median_filter(own, 5, mode="mirror")) > _OUTLIER * usual]):
                listed = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
                yield f"{each.name}: the reading on line {listed} stands out. If it is a glitch, empty it."
