"""How each output answers to each input: derivatives at the design, and the one-at-a-time design around it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.variables import Input, find_input, is_temperature
from simmerx.model.errors import blaming, unknown
from simmerx.model.parsing.context import within
from simmerx.model.parsing.field_types import read_quantity
from simmerx.model.quantities.expression import names_in, parse
from simmerx.model.quantities.units import parse_quantity
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.studies.design.files import Folder, claim
from simmerx.studies.design.space import NoSlope, slopes
from simmerx.studies.design.trials import REMESHED, CaseOrFile, Trial, Trials, as_case, magnitude
from simmerx.studies.sensitivity.faint import faint_slopes
from simmerx.studies.sensitivity.report import DERIVATIVES, LEVELS, write_sensitivity
from simmerx.studies.sensitivity.result import Level, Sensitivity

_TEMPERATURE_SPAN = 50.0  # K; the size of a temperature, for a difference step


def sensitivity(
    case: CaseOrFile,
    comm: Comm = None,
    *,
    inputs: Iterable[str] | Mapping[str, Sequence[Any] | None] | None = None,
    outputs: Iterable[str] | None = None,
    share: float = 0.1,
    kelvins: float = 5.0,
    out: Folder = None,
    progress: Callable[[float], None] | None = None,
) -> Sensitivity:
    """Differentiate outputs by inputs, and move each input in turn.

    Args:
        case: The case, or its file.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call.
        inputs: Parameters or dotted keys; by default, all parameters that follow from no other. A mapping may give
            their levels, as in {"core": ["2 mm", "6 mm"], "power": None}.
        outputs: Their names; by default, all.
        share: The fraction of its value by which an input moves up and down.
        kelvins: How far a temperature moves, K.
        out: A folder for the files and the report. Without it, nothing is written.
        progress: Called with the fraction of the work that is done.
    """
    case, comm = as_case(case), world() if comm is None else comm
    with blaming(case.file):
        names = _chosen_outputs(case, outputs)
        design = _design(case, inputs, share, kelvins)
        folder = claim(out, "sensitivity", comm, case, DERIVATIVES, LEVELS)
        result = _study(case, comm, design, names, progress or (lambda share: None))
    if folder is None:
        return result
    return replace(result, report=on_root(comm, lambda: write_sensitivity(result, folder)))


def _chosen_outputs(case: Case, outputs: Iterable[str] | None) -> list[str]:
    names = list(dict.fromkeys([outputs] if isinstance(outputs, str) else outputs or case.outputs))
    if not names:
        raise InputError("the case has no outputs", "Add some under [outputs].")
    for name in names:
        if name not in case.outputs:
            raise unknown("output", name, case.outputs)
    return names


def _design(case: Case, inputs: Any, share: float, kelvins: float) -> dict[Input, list[float]]:
    """Each input's levels, in SI."""
    if not 0 < share < 1:
        raise InputError(f"{100 * share:g} % is out of range", "Give a fraction above 0 and below 100 %.", "share")
    if not 0 < kelvins < math.inf:
        raise InputError(f"{kelvins:g} is out of range", "Give a positive number.", "kelvins")
    inputs = [inputs] if isinstance(inputs, str) else inputs or _independent(case)
    if not inputs:
        remedy = "Add [parameters], or name a dotted key, as in --vary boundaries.top.convection.h."
        raise InputError("the case has no parameters to vary", remedy)
    design = {}
    for key, levels in (inputs if isinstance(inputs, Mapping) else dict.fromkeys(inputs)).items():
        found = find_input(case, key)
        if levels is None:
            change = kelvins if found.is_temperature else share * abs(found.value)
            design[found] = [found.value - change, found.value + change] if change else []
            continue
        try:
            with within(case.scope):
                listed = [levels] if isinstance(levels, str | int | float) else levels
                design[found] = sorted({found.checked(read_quantity(level), key) for level in listed})
        except InputError as error:
            remedy = error.remedy if error.key else "Give numbers or quantities; simmerx sweep takes any values."
            raise InputError(error.cause, remedy, key) from None
    return design


def _independent(case: Case) -> list[str]:
    def follows(written: Any) -> bool:
        is_formula = isinstance(written, str) and parse_quantity(written) is None
        return is_formula and bool(names_in(parse(written, case.scope.expression_depth)) & case.parameters.keys())

    return [name for name, written in case.written().get("parameters", {}).items() if not follows(written)]


def _study(
    case: Case, comm: Comm, design: dict[Input, list[float]], names: list[str], progress: Callable[[float], None]
) -> Sensitivity:
    trials = Trials(case, list(design), comm)
    if (base := trials.at({})).failure:
        raise base.error()
    notes, columns, levels = list(base.warnings), {}, []
    # Those that keep the mesh come first, while the solver still has the design's own solution and factors.
    in_turn = sorted(design, key=lambda each: each.key in trials.geometric)
    for each in in_turn:
        columns[each.key] = _derivatives(trials, each, base, names, notes)
        progress(len(columns) / len(design) / 2)
    factorisations = trials.factorisations
    for count, each in enumerate(in_turn, 1):
        if not design[each]:
            notes.append(
                f"{each.key}: it is zero, so no percentage moves it. Give its levels, as in --vary {each.key}=0,1."
            )
        for value in design[each]:
            is_close = abs(value - each.value) <= 0.25 * abs(each.value)
            trial = trials.at({each.key: value}, like={} if is_close else None)
            levels.append(Level(each.key, value, {n: trial.outputs[n] for n in names if trial.outputs}, trial.why))
            where = f"With {each.key} = {each.written(float(f'{value:.10g}'))}"
            notes += [f"{where}, the case cannot be solved: {trial.why}."] * bool(trial.failure)
            own = {text.partition(":")[0] for text in base.warnings}
            notes += [f"{where}: {text}" for text in trial.warnings if text.partition(":")[0] not in own]
        progress(0.5 + count / len(design) / 2)
    derivatives = {name: {each.key: float(columns[each.key][row]) for each in design} for row, name in enumerate(names)}

    def elasticity(name: str, each: Input) -> float:
        if each.is_temperature or is_temperature(case, name) or not base.outputs[name]:
            return math.nan
        return derivatives[name][each.key] * each.value / base.outputs[name]

    return Sensitivity(
        case,
        {each.key: each.value for each in design},
        {name: base.outputs[name] for name in names},
        {name: base.units[name] for name in names},
        derivatives,
        {name: {each.key: elasticity(name, each) for each in design} for name in names},
        tuple(levels),
        tuple(notes),
        {"solves": trials.solves, "factorisations": factorisations},
    )


def _derivatives(trials: Trials, each: Input, base: Trial, names: list[str], notes: list[str]) -> NDArray:
    precision, unit = trials.precision([each.key]), each.quantity.unit
    size = _TEMPERATURE_SPAN if each.is_temperature else abs(each.value) or (unit.factor if unit else 1.0)
    tried: list[Trial] = []

    def outputs_at(point: NDArray) -> NDArray | None:
        offset = float(point[0] - 0.5) * size
        tried.append(trials.at({each.key: each.value + offset}, like={}, near=True) if offset else base)
        return None if tried[-1].failure else np.array([tried[-1].outputs[name] for name in names])

    def differences(step: float) -> NDArray:
        with np.errstate(invalid="ignore"):
            return np.array(slopes(outputs_at, np.array([0.5]), np.array([step])))[:, :, 0]

    step = precision.step
    try:
        first, second = differences(step)
        if any(trial.cells not in (0, base.cells) for trial in tried):  # the mesh could not follow
            precision = REMESHED
            first, second = differences(step := precision.step)
            notes.append(
                f"{each.key}: each value needs a new mesh, so its derivatives are rough. Refine to check them."
            )
    except NoSlope:
        notes.append(f"{each.key}: it has no derivatives, as the case fails when it moves: {tried[-1].why}.")
        return np.full(len(names), np.nan)
    sizes = np.array([magnitude(trials.case, name, base.outputs[name]) for name in names])
    bend = np.abs(second) * step
    if kinked := [names[i] for i in np.flatnonzero(bend > np.maximum(0.3 * np.abs(first), 10 * step * sizes))]:
        notes.append(f"{each.key}: the slope of {', '.join(kinked)} differs on its two sides; their mean is given.")
    # What is far below the solver's noise is no effect at all.
    found = np.where(np.abs(first) * step < max(1e-3 * precision.noise, 1e-15) * sizes, 0.0, first) / size
    if each.is_temperature or each.key in trials.geometric:
        return found

    def change_by(offset: float) -> NDArray | None:
        trial = trials.at({each.key: each.value + math.copysign(offset, each.value)}, like={}, near=True)
        return None if trial.failure else np.array([trial.outputs[name] - base.outputs[name] for name in names])

    sign = math.copysign(1.0, each.value)
    found = sign * faint_slopes(change_by, sign * found, step * size, max(size, 1.0), precision.noise * sizes)
    if lost := [names[i] for i in np.flatnonzero(np.isnan(found) & np.isfinite(first))]:
        notes.append(f"{each.key}: it is too small for its effect on {', '.join(lost)} to be measured.")
    return found
