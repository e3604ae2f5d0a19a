"""A small linear model of a case about its steady state, for the design of controllers."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.variables import Input, find_input
from simmerx.model.errors import blaming
from simmerx.model.quantities.units import unit
from simmerx.results.storage.atomic import writing
from simmerx.results.storage.output_folder import claim_file, publish_file
from simmerx.runtime.errors import InputError, SimmerxError
from simmerx.runtime.mpi import Comm, alone, on_root, world
from simmerx.solvers.solver import Solver
from simmerx.studies.design.trials import CaseOrFile, as_case
from simmerx.studies.export.files import SIGNATURE, writer_for
from simmerx.studies.export.full_model import FullModel
from simmerx.studies.export.krylov import projected
from simmerx.studies.export.linear_model import LinearModel
from simmerx.studies.export.operating_case import operating_case
from simmerx.studies.export.state_space import StateSpace

__all__ = ["LinearModel", "export"]

# An input is moved far by half of its value; a temperature, or an input that is zero, so as to give this many K.
_FAR, _FAR_KELVINS = 0.5, 20.0
_FOR_GAIN, _FOR_CHECK = 2e-3, 0.01  # of that
_AIM, _TOLERATED_ERROR, _TOLERATED_NONLINEARITY = 1e-4, 0.01, 0.1
# A response is not judged by its own size if it is under this part of the output's largest, or of its steady value.
_WEAK, _ROUNDING = 1e-3, 1e-6
_USUAL_UNITS = ("W", "W/m", "W/m^2", "W/m^3", "W/K", "W/(m K)", "W/(m^2 K)", "kg/s", "m^3/s", "m/s", "Pa")


def export(
    case: CaseOrFile,
    inputs: Sequence[str] | str,
    comm: Comm = None,
    *,
    out: str | os.PathLike[str] | None = None,
    states: int = 30,
    progress: Callable[[float], None] | None = None,
) -> LinearModel:
    """Derive a small, stable linear model of a case about its steady state, and measure it against the full model.

    Args:
        case: Any case, or its file, whose bodies have heat capacities. Its loads are taken at t = 0.
        inputs: Parameters or dotted keys. The outputs are those of the case that have a steady value.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call. Rank 0 does the work.
        out: A file to write: .npz or .mat for the matrices, or .fmu for an FMI 2 co-simulation unit.
        states: The most that the model may have. It has fewer where those follow the step response to 0.01 %.
        progress: Called with the fraction that is done.
    """
    full_case, names = as_case(case), [inputs] if isinstance(inputs, str) else list(inputs)
    if not names or len(set(names)) < len(names):
        raise InputError(
            "needs one or more inputs, each once", "Name the parameters that a controller would move.", "input"
        )
    if states < 1:
        raise InputError(f"{states} is out of range", "Allow at least one.", "states")

    def work() -> LinearModel:
        path = None if out is None else Path(out).expanduser()
        write = path and writer_for(path)
        if path is not None:
            claim_file(path, SIGNATURE)
        with blaming(full_case.file), np.errstate(all="ignore"):
            model = _Export(full_case, names).model(states, progress or (lambda fraction: None))
        if path is not None and write:
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            publish_file(path, write(model, path.stem), SIGNATURE)
        return model

    return on_root(world() if comm is None else comm, work)


class _Export:
    def __init__(self, case: Case, names: list[str]) -> None:
        self._title = case.title or Path(case.file).stem
        self._case, self._warnings = operating_case(case)
        self._inputs = [find_input(self._case, name) for name in names]
        self._solver = Solver(alone())
        self._full = FullModel(self._solver, self._case)

    def _moved(self, moved: Input, change: float) -> FullModel:
        case = self._case.with_values({moved.key: moved.written(moved.value + change)})
        if (case.geometry, case.mesh) != (self._case.geometry, self._case.mesh):
            raise InputError(
                "it changes the geometry, which cannot change in time", "Name a load or a coefficient.", moved.key
            )
        return FullModel(self._solver, case)

    def _sides(self, moved: Input, change: float) -> dict[float, FullModel]:
        """The steady states above and below, by the change. One side may be out of range, or have none."""
        found, faults = {}, []
        for each in (change, -change) if moved.value else (change,):
            try:
                found[each] = self._moved(moved, each)
            except SimmerxError as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        return found

    def _reach(self, moved: Input) -> float:
        """A large change of this input."""
        if moved.is_temperature or moved.value:
            return _FAR_KELVINS if moved.is_temperature else _FAR * abs(moved.value)
        change, full = 1e-3, self._full
        for _ in range(4):
            rise = np.abs(full.as_own(self._moved(moved, change)) - full.steady)[full.system.temperatures].max()
            if 1e-4 < rise < 1:
                return float(change * _FAR_KELVINS / rise)
            change *= min(0.01 / rise, 1e4)
        return 1.0

    def _slopes(self, moved: Input, reach: float) -> tuple[NDArray, NDArray]:
        """The steady change of the unknowns and of the outputs with an input."""
        sides = self._sides(moved, _FOR_GAIN * reach)
        (first, one), (second, other) = [*sides.items(), (0.0, self._full)][:2]
        unknowns = self._full.as_own(one) - self._full.as_own(other)
        return unknowns / (first - second), (one.outputs - other.outputs) / (first - second)

    def model(self, states: int, progress: Callable[[float], None]) -> LinearModel:
        full, inputs = self._full, self._inputs
        for name in (name for name, value in zip(full.units, full.outputs, strict=True) if not np.isfinite(value)):
            raise InputError("is not a finite number in the steady state", "Remove it.", f"outputs.{name}")
        reaches = np.array([self._reach(each) for each in inputs])
        responses, gains = zip(*map(self._slopes, inputs, reaches), strict=True)
        progress(0.2)
        large = projected(full, list(responses), np.transpose(gains))
        progress(0.5)
        small, sizes = _smallest(large, reaches, full.outputs, states)
        steps = small.steps()
        predicted, errors, nonlinearity = small.stepped_response(steps), 0 * sizes, 0 * sizes
        for index, (moved, reach) in enumerate(zip(inputs, reaches, strict=True)):
            change, stepped = self._either(moved, _FOR_CHECK * reach)
            measured = (stepped.response(full, steps) - full.outputs) / change
            errors[:, index] = np.abs(measured - predicted[:, :, index]).max(axis=0) / sizes[:, index]
            nonlinearity[:, index] = self._departure(moved, reach, small.gain[:, index]) / sizes[:, index]
            progress(0.5 + 0.5 * (index + 1) / len(inputs))
        outputs = dict(zip(full.units, full.outputs.tolist(), strict=True))
        warnings = [*self._warnings, *full.warnings()]
        for index, moved in enumerate(inputs):
            warnings += _judged(moved, list(outputs), errors[:, index], nonlinearity[:, index], len(small.A) == states)
            if not responses[index].any() and not gains[index].any():
                warnings.append(f"{moved.key}: it has no effect on the steady state, and so none on small changes.")
        return LinearModel(
            *(small.A, small.B, small.C, small.D),
            inputs={each.key: each.value for each in inputs},
            outputs=outputs,
            input_units={each.key: _si_unit(each) for each in inputs},
            output_units=dict(full.units),
            gain=small.gain,
            errors=errors,
            nonlinearity=nonlinearity,
            title=self._title,
            warnings=tuple(dict.fromkeys(warnings)),
        )

    def _either(self, moved: Input, change: float) -> tuple[float, FullModel]:
        with contextlib.suppress(InputError):
            return change, self._moved(moved, change)
        return -change, self._moved(moved, -change)

    def _departure(self, moved: Input, reach: float, gain: NDArray) -> NDArray:
        """How far the steady gain over a large change is from that over a small one."""
        try:
            sides = self._sides(moved, reach)
        except SimmerxError:
            return np.full(len(gain), np.inf)
        return np.max(
            [np.abs((side.outputs - self._full.outputs) / change - gain) for change, side in sides.items()], axis=0
        )


def _si_unit(moved: Input) -> str:
    own = moved.quantity.unit
    return next((each for each in _USUAL_UNITS if unit(each).base == own.base), own.base) if own else ""


def _judged(moved: Input, outputs: list[str], errors: NDArray, nonlinearity: NDArray, capped: bool) -> Iterator[str]:
    """The warnings for one input. `capped` says that the model has as many states as it may."""
    if errors[worst := int(errors.argmax())] > _TOLERATED_ERROR:
        remedy = "Allow more states." if capped else "The output is not smooth here, or leaps at the step."
        yield f"{moved.key}: after a small step, {outputs[worst]} is {100 * errors[worst]:.2g} % off. {remedy}"
    if len(bent := np.flatnonzero(nonlinearity > _TOLERATED_NONLINEARITY)):
        far = f"{_FAR_KELVINS:g} K" if moved.is_temperature else f"{100 * _FAR:g} %" if moved.value else "much"
        then = "there is no steady state"
        if np.isfinite(nonlinearity).all():
            then = "the steady gain is off: " + ", ".join(
                f"{outputs[i]} by {100 * nonlinearity[i]:.0f} %" for i in bent
            )
        yield f"{moved.key}: the case is far from linear. If this changes by {far}, {then}. Keep the changes small."


def _smallest(large: StateSpace, reaches: NDArray, steady: NDArray, most: int) -> tuple[StateSpace, NDArray]:
    """The model with the fewest states that follows this one; and the size by which each response is judged."""
    times = np.cumsum([0.0, *large.steps()])
    wanted = large.response(times)
    peaks = np.abs(wanted).max(axis=0) * reaches
    sizes = np.maximum(peaks, np.maximum(_WEAK * peaks.max(axis=1), _ROUNDING * np.abs(steady) + 1e-30)[:, None])
    scales, best = sizes.max(axis=1), (np.inf, large)
    for candidate in large.scaled(reaches, scales).reductions():
        small = candidate.scaled(1 / reaches, 1 / scales)
        if len(small.A) > most or best[0] <= _AIM:
            break
        if (error := float((np.abs(small.response(times) - wanted) * reaches / sizes).max())) < best[0]:
            best = error, small
    return best[1], sizes / reaches
