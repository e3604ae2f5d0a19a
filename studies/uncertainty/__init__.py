"""Manufacturing tolerances carried through a case: the outputs' distributions, the yield, and their causes."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.optimise import limit_values
from simmerx.model.design.variables import Input
from simmerx.model.errors import blaming
from simmerx.results.report.noise import constant_outputs, noise_of
from simmerx.runtime.errors import InputError, SolveError
from simmerx.runtime.mpi import Comm, alone, on_root, together, world
from simmerx.studies.design.files import Folder
from simmerx.studies.design.trials import CaseOrFile, Trial, Trials, as_case
from simmerx.studies.journal import Journal
from simmerx.studies.uncertainty.report import claim_folder, write_uncertainty
from simmerx.studies.uncertainty.result import Estimate, Scatter, Uncertainty
from simmerx.studies.uncertainty.sampling import BLOCKS, design, sobol_indices
from simmerx.studies.uncertainty.surrogate import Surrogate, with_error

PERCENTILES = (1, 5, 50, 95, 99)
_MANY_SAMPLES = 1 << 14  # of the polynomial, at the least
_FEWEST_SAMPLES = 2 * BLOCKS
_MOST_FAILED = 0.5  # beyond this fraction, those that are left say nothing of the whole
_RULE_OF_THREE = 3.0  # what none of n samples shows has a chance of under 3/n, with 95 % confidence


def uncertainty(
    case: CaseOrFile,
    samples: int = 128,
    comm: Comm = None,
    *,
    indices: bool = True,
    seed: int = 0,
    out: Folder = None,
    progress: Callable[[float], None] | None = None,
) -> Uncertainty:
    """Solve a case for samples of the inputs that its [uncertainty] section names. Every rank must make the call.

    Args:
        case: A case, or the path of its file.
        samples: How many, rounded up to a power of two. With indices, each takes a solve per input, and two more.
        comm: The ranks that share the solves; by default, the world.
        indices: Whether to find the Sobol indices. Without them, a sample is one solve.
        seed: Of the scrambling of the Sobol sequence.
        out: The folder for the files of `simmerx uncertainty`. Solves that were finished there are not repeated.
        progress: Is called with the fraction that is done.
    """
    case, comm = as_case(case), world() if comm is None else comm
    folder = None if out is None else Path(out).expanduser()
    with blaming(case.file):
        _check(case, samples, seed, indices)
        assert case.uncertainty is not None
        distributions = case.uncertainty.distributions(case)
        count = max(_FEWEST_SAMPLES, 2 ** math.ceil(math.log2(samples)))
        points = design(list(distributions.values()), count, indices, seed)
        if folder is not None:
            on_root(comm, lambda: claim_folder(folder, case))
        with Journal(folder, case, comm, "uncertainty", every_rank=True) as journal:
            solver = Trials(case, list(distributions), alone(), journal=journal if folder else None)
            nominal, trials = _solve_all(solver, points, comm, progress or (lambda fraction: None))
        many = design(list(distributions.values()), max(_MANY_SAMPLES, 4 * count), indices, seed + 1)
        result = on_root(comm, lambda: _statistics(case, list(distributions), points, many, nominal, trials, indices))
    result.statistics["resumed"] = sum(comm.allgather(solver.recalled))
    return (
        result if folder is None else replace(result, report=on_root(comm, lambda: write_uncertainty(result, folder)))
    )


def _check(case: Case, samples: int, seed: int, indices: bool) -> None:
    if case.uncertainty is None:
        remedy = 'Add one, such as:\n[uncertainty]\npower = { mean = "2 kW", deviation = "50 W" }'
        raise InputError("the case has no [uncertainty] section", remedy)
    if not case.outputs:
        raise InputError("the case has no outputs", "Add some under [outputs].", "outputs")
    for name, value, least in (("samples", samples, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{value!r} is out of range", f"Give a whole number of at least {least}.", name)
    solves = min(samples, 10**300) * (len(case.uncertainty.inputs) + 2 if indices else 1)
    case.limits.enforce("sweep_points", solves, "samples", "Ask for fewer samples")


def _solve_all(
    solver: Trials, points: NDArray, comm: Comm, progress: Callable[[float], None]
) -> tuple[Trial, list[Trial]]:
    """The case as written, and every point. Each rank solves its own alone, on the nominal mesh where it can morph."""
    nominal = on_root(comm, lambda: solver.at({}))
    if nominal.failure:
        raise nominal.error()
    solver.recalled, rows, solved = 0, points.reshape(-1, points.shape[2]).tolist(), {}
    with together(comm):
        for index in range(comm.rank, len(rows), comm.size):
            solved[index] = solver.at(dict(zip(solver.inputs, rows[index], strict=True)), like={})
            progress((index + 1) / len(rows))
    for part in comm.allgather(solved):
        solved |= part
    return nominal, [solved[index] for index in range(len(rows))]


def _statistics(
    case: Case,
    inputs: Sequence[Input],
    points: NDArray,
    many: NDArray,
    nominal: Trial,
    trials: Sequence[Trial],
    indices: bool,
) -> Uncertainty:
    assert case.uncertainty is not None
    keys, failed = [each.key for each in inputs], [trial for trial in trials if trial.failure]
    if len(failed) > _MOST_FAILED * len(trials):
        cause = f"{len(failed)} of {len(trials)} samples cannot be solved; the first: {failed[0].why}"
        raise SolveError(cause, "Narrow the distributions, or cut them off with from and to.", "uncertainty")
    values = {
        name: np.reshape([trial.outputs.get(name, np.nan) for trial in trials], points.shape[:2])
        for name in nominal.outputs
    }
    values = {name: np.where(np.isfinite(each), each, np.nan) for name, each in values.items()}
    surrogate, constant = Surrogate(points, many), constant_outputs(values, nominal.units)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # an output that is nowhere a number
        outputs = {
            name: _scatter(name, each, None if name in constant else surrogate, nominal, keys if indices else [])
            for name, each in values.items()
        }
    meets = {}
    for name, constraint in case.uncertainty.limits.items():
        limits = limit_values(case, name, constraint, [nominal.units[name]], "uncertainty.limits")
        meets[name] = (values[name] >= limits.get("at_least", -np.inf)) & (
            values[name] <= limits.get("at_most", np.inf)
        )
    return Uncertainty(
        case,
        outputs,
        {name: _fraction(each) for name, each in meets.items()},
        _fraction(np.all(list(meets.values()), axis=0)) if meets else None,
        {key: points[:, :, column].ravel() for column, key in enumerate(keys)},
        {name: each.ravel() for name, each in values.items()},
        (*nominal.warnings, *_warnings(nominal, trials, values, outputs)),
        {"samples": len(points), "solves": len(trials), "failed": len(failed)},
    )


def _scatter(name: str, results: NDArray, surrogate: Surrogate | None, nominal: Trial, keys: Sequence[str]) -> Scatter:
    """An output that does not vary has no `surrogate`."""
    unit, is_varying = nominal.units[name], surrogate is not None
    control = surrogate.control(results) if surrogate else None

    def estimate(statistic: Callable[[NDArray], float]) -> Estimate:
        value, error = with_error(statistic, results, control)
        return Estimate(float(value), float(error) * is_varying)

    mean, deviation = estimate(np.nanmean), estimate(lambda each: np.nanstd(each) * is_varying)
    levels = zip(*with_error(lambda each: np.nanpercentile(each, PERCENTILES), results, control), strict=True)
    first = total = dict.fromkeys(keys if is_varying else (), Estimate(1.0, 0.0))
    if len(first) > 1:
        found = np.stack(
            with_error(lambda each: sobol_indices(each, mean.value, deviation.value**2), results, control), axis=-1
        )
        found[..., 0] = found[..., 0].clip(0, 1)
        # An index is a fraction of the variance, and so has its error too.
        found[..., 1] = np.hypot(found[..., 1], 2 * found[..., 0] * deviation.error / deviation.value)
        found[:, ~(abs(results[:, 2:] - results[:, :1]) > noise_of(results, unit)).any(axis=0)] = 0.0
        first, total = ({key: Estimate(*pair) for key, pair in zip(keys, row, strict=True)} for row in found.tolist())
    percentiles = {percent: Estimate(float(v), float(e)) for percent, (v, e) in zip(PERCENTILES, levels, strict=True)}
    return Scatter(unit, nominal.outputs[name], *mean, *deviation, percentiles, first, total)


def _fraction(meets: NDArray) -> Estimate:
    """A fraction near 0 or 1 is known less well than the scatter of the blocks says, since most show no other."""
    value, error = with_error(np.mean, meets)
    is_rare = min(value, 1 - value) * len(meets) < _RULE_OF_THREE
    return Estimate(float(value), max(float(error), (_RULE_OF_THREE if is_rare else 1.0) / len(meets)))


def _warnings(
    nominal: Trial, trials: Sequence[Trial], values: Mapping[str, NDArray], outputs: Mapping[str, Scatter]
) -> list[str]:
    found, failed = [], [trial for trial in trials if trial.failure]
    left_out = "They are left out of the distributions, which may bias them, and they meet no limit."
    if failed:
        found.append(f"{len(failed)} of {len(trials)} solves failed. {left_out} The first: {failed[0].why}")
    for name, each in values.items():
        if undefined := int(np.isnan(each).sum()) - len(failed):
            found.append(
                f"outputs.{name}: it is not a finite number in {undefined} of {len(trials)} solves. {left_out}"
            )
    own = {text.partition(":")[0] for text in nominal.warnings}
    warned = [texts for trial in trials if (texts := [t for t in trial.warnings if t.partition(":")[0] not in own])]
    if warned:
        found.append(f"{len(warned)} of {len(trials)} solves have further warnings. The first: {warned[0][0]}")
    indices = [each.total for each in outputs.values() if each.total]
    for key in indices[0] if indices else ():
        if all(each[key] == (0, 0) for each in indices):
            found.append(f"uncertainty.{key}: it changes none of the outputs. Check that the case uses it.")
    if not any(each.deviation for each in outputs.values()):
        found.append("No output varies. Check that the case uses the inputs of [uncertainty].")
    return found
