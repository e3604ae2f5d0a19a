"""One case, solved again and again with some of its numbers moved. A failure is a result like any other."""

import functools
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.design.variables import Input
from simmerx.model.files.toml import load
from simmerx.runtime.errors import InputError, SimmerxError, SolveError
from simmerx.runtime.mpi import Comm
from simmerx.solvers.solution import Solution
from simmerx.solvers.solver import Solver
from simmerx.studies.journal import Journal

type Values = Mapping[str, float]
type CaseOrFile = Case | str | os.PathLike[str]

_TOOLS = ("optimise", "calibrate", "sweep", "uncertainty")


@dataclass(frozen=True)
class Precision:
    """A result's relative numerical noise, the finite-difference step that tolerates it, and a constraint's slack."""

    noise: float
    step: float
    leeway: float


FORMULAS = Precision(1e-13, 2e-5, 1e-9)
STEADY = Precision(1e-8, 1e-3, 1e-6)
NETWORK_IN_TIME = Precision(2e-6, 1e-2, 1e-5)
FIELD_IN_TIME = Precision(3e-5, 2e-2, 2e-4)
REMESHED = Precision(3e-4, 5e-2, 2e-3)


@dataclass(frozen=True)
class Trial:
    outputs: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    cells: int = 0
    failure: Sequence[str] = ()  # cause, mend and key
    is_bad_input: bool = False
    extra: Any = None

    def error(self, file: str = "") -> SimmerxError:
        cause, remedy, key = self.failure
        return (InputError if self.is_bad_input else SolveError)(cause, remedy, key, file)

    @property
    def why(self) -> str:
        return ": ".join(filter(None, (self.failure[2], self.failure[0]))) if self.failure else ""


def as_case(case: CaseOrFile) -> Case:
    if isinstance(case, str | os.PathLike):
        return load(Path(case))
    if not isinstance(case, Case):
        raise InputError(f"expected a case, not a {type(case).__name__}", "Pass simmerx.load(path).")
    return case


def without_tools(case: Case) -> Case:
    """The design tools' sections would be checked anew at every point."""
    return case.with_values({name: None for name in _TOOLS if name in case.model_fields_set})


def magnitude(case: Case, output: str, value: float) -> float:
    """What an output's noise is a fraction of. A temperature's absolute value says nothing about that."""
    return max(abs(value - 293.15), 10.0) if case.outputs[output].is_temperature else abs(value)


class Trials:
    """`needed` are the outputs that must be finite. `read` takes further JSON data from a solution."""

    def __init__(
        self,
        case: Case,
        inputs: Sequence[Input],
        comm: Comm,
        needed: Collection[str] = (),
        journal: Journal | None = None,
        read: Callable[[Solution], Any] | None = None,
    ) -> None:
        self.case, self.comm = without_tools(case), comm
        self.inputs = {each.key: each for each in inputs}
        self.solver = Solver(comm)
        self.solves = self.recalled = self.factorisations = 0
        self._needed, self._journal, self._read = needed, journal, read
        self._known: dict[Any, Trial] = {}
        self._like: tuple[Values, Case] | None = None

    @property
    def failed(self) -> int:
        return sum(bool(trial.failure) for trial in self._known.values())

    def written(self, values: Values) -> dict[str, float | str]:
        return {key: self.inputs[key].written(value) for key, value in values.items()}

    def case_at(self, values: Values) -> Case:
        return self.case.with_values(self.written(values))

    @functools.cached_property
    def geometric(self) -> list[str]:
        """The inputs that change the mesh."""
        if self.case.geometry is None:
            return []
        from simmerx.meshes.shapes.base import mesh_key

        def moves_mesh(each: Input) -> bool:
            for value in (each.value * (1 + 1e-6) + 1e-9, each.value * (1 - 1e-6) - 1e-9):
                try:
                    return mesh_key(self.case_at({each.key: value})) != mesh_key(self.case)
                except InputError:
                    continue
            return True

        return [key for key, each in self.inputs.items() if moves_mesh(each)]

    def precision(self, keys: Collection[str] | None = None) -> Precision:
        """When these inputs move; by default, all."""
        case = self.case
        remeshes = any(keys is None or key in keys for key in self.geometric)
        if remeshes and not getattr(case.geometry, "can_morph", False):
            return REMESHED
        if case.time is not None:
            step_error = case.time.tolerance or 0.0  # K; a loose one makes any run as noisy as a coarser kind
            if step_error > 0.02:
                return REMESHED
            return NETWORK_IN_TIME if case.geometry is None and step_error < 5e-4 else FIELD_IN_TIME
        return STEADY if case.geometry or case.nodes else FORMULAS

    def at(self, values: Values, like: Values | None = None, near: bool = False) -> Trial:
        """`like` is the point whose mesh is morphed. `near` says that this one is close to the last without it."""
        if like is not None and all(like.get(key) == values.get(key) for key in self.geometric):
            like = None
        shape = None if like is None else {key: like[key] for key in self.geometric if key in like}
        key = tuple(values.items()), None if shape is None else tuple(shape.items())
        if key not in self._known:
            entry = {"values": dict(values), "like": shape}
            if self._journal and (record := self._journal.get(entry)) is not None:
                self.recalled += 1
            else:
                # Ranks must agree to the last digit, or their searches would part.
                record = self.comm.bcast(self._solve(values, like, near))
                if self._journal:
                    self._journal.add(entry, record)
            self._known[key] = Trial(**record)
        return self._known[key]

    def _solve(self, values: Values, like: Values | None, near: bool) -> dict[str, Any]:
        self.solves += 1
        try:
            if like is not None and (self._like is None or self._like[0] != like):
                self._like = like, self.case_at(like)
            reference = self._like[1] if self._like and like is not None else None
            solution = self.solver.solve(self.case_at(values), like=reference, tangent=near)
            self.factorisations += solution.statistics["factorisations"]
            self._check(solution)
            extra = self._read(solution) if self._read else None
        except SimmerxError as error:
            return {"failure": [error.cause, error.remedy, error.key], "is_bad_input": isinstance(error, InputError)}
        return {
            "outputs": solution.outputs,
            "units": solution.units,
            "warnings": list(solution.warnings),
            "cells": solution.statistics["cells"],
            "extra": extra,
        }

    def _check(self, solution: Solution) -> None:
        stop = solution.case.time and solution.case.time.stop_when
        if stop and not any(event.what == "stop" for event in solution.events):
            cause = f"'{stop.output}' never reached {solution.case.written_at('time.stop_when.reaches')}"
            raise SolveError(cause, "Run for longer, or check that it can be reached.", "time.stop_when")
        for name in self._needed:
            if not math.isfinite(solution.outputs[name]):
                remedy = "Look for a division by zero, or a root or logarithm of a negative number."
                raise SolveError("is not a finite number", remedy, f"outputs.{name}")
