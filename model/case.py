"""The whole of what a user said."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

import functools
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationInfo, field_validator

from simmerx.model.contents import Contents
from simmerx.model.design.calibrate import Calibrate
from simmerx.model.design.optimise import Optimise
from simmerx.model.design.sweep import SweepSection, check_keys
from simmerx.model.design.uncertainty import UncertaintySection
from simmerx.model.errors import blaming
from simmerx.model.output_units import check_limits
from simmerx.model.parsing.context import Scope, current_scope, within
from simmerx.model.parsing.field_types import ANYWHERE
from simmerx.model.parsing.overrides import add_parameters, override
from simmerx.model.parsing.parameters import resolve_parameters
from simmerx.model.parsing.section import as_written, values_in
from simmerx.model.quantities.expression import CONSTANTS
from simmerx.model.quantities.function import Function
from simmerx.model.sections.limits import Limits
from simmerx.model.sections.phases import Stage, longest_run, stages
from simmerx.model.sections.report import ReportOptions
from simmerx.model.validation import check_case, check_phases
from simmerx.runtime.errors import InputError


class Case(Contents):
    """A frozen, checked model. Each section is given as plain data, as in a case file, or as its object.

    Every attribute is in SI, with the parameters put in. `with_values` makes a changed copy.

    Args:
        title: For the report.
        parameters: Named quantities or expressions, which any value may use.
        geometry: A shape, or a CAD or mesh file. A network of nodes needs none.
        mesh: `MeshOptions`.
        materials: Each `Material`, by name, beside the library's.
        regions: A `Region` for each of the geometry's, by name or by pattern.
        boundaries: Each `Boundary`, by name.
        contacts: Each `Contact`, by name.
        enclosures: Sets of faces that radiate to each other, by name.
        nodes: Each `Node`, by name.
        links: Each `Link`, by name.
        heaters: Each `Heater`, by name.
        controllers: PID controllers and thermostats, whose names are variables in loads.
        phases: The steps of a programme, in order.
        time: `Time`, for a transient.
        outputs: Each `Output`, by name.
        optimise: The problem for `optimise`.
        calibrate: The parameters and logs for `calibrate`.
        sweep: The values for `sweep`, by parameter or dotted key.
        uncertainty: The distributions of uncertain inputs.
        report: What the report shows.
        limits: `Limits`.
    """

    optimise: Optimise | None = None
    calibrate: Calibrate | None = None
    sweep: SweepSection = {}
    uncertainty: UncertaintySection | None = None
    report: ReportOptions | None = None

    def __init__(self, /, **sections: Any) -> None:
        sections = self.spell(as_written(sections))
        scope = _scope_of(sections)
        with within(scope):
            super().__init__(**sections)
        self._scope = scope
        check_case(self)
        check_phases(self, self.during)
        check_keys(self.sweep, self._written, list(Case.model_fields))
        if self.optimise is not None:
            check_limits(self, self.optimise.constraints, "optimise.constraints")
            self.optimise.check_in(self)
        if self.calibrate is not None:
            self.calibrate.check_in(self)
        if self.uncertainty is not None:
            check_limits(self, self.uncertainty.limits, "uncertainty.limits")
            self.uncertainty.distributions(self)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_data(cls, written: Mapping[str, Any], folder: Path = Path(), file: str = "") -> Self:
        """A case whose files lie in `folder`, and whose errors name `file`."""
        with blaming(file), within(Scope(folder=folder.absolute())):
            case = cls(**written)
        case._file = file
        return case

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A changed copy.

        Args:
            values: Parameters or dotted keys, each with a value as in a case file. None removes a key, and a key
                "parameters.NAME" may add a parameter.
        """
        written, token = changed(self.written(), values, self._file, freely=True), _original.set(self)
        try:
            return self.from_data(written, self._scope.folder, self._file)
        finally:
            _original.reset(token)

    @field_validator("*", mode="wrap")
    @classmethod
    def _unless_unchanged(cls, written: Any, validate: Any, info: ValidationInfo) -> Any:
        """A sweep copies a case thousands of times, and most of its sections stay as they are."""
        original, name = _original.get(), info.field_name or ""
        if original and original._reusable.get(name) == written and original.scope == current_scope():
            return getattr(original, name)
        return validate(written)

    @field_validator("time", mode="before")
    @classmethod
    def _ending_with_its_phases(cls, written: Any, info: ValidationInfo) -> Any:
        if info.data.get("phases") and isinstance(written, Mapping) and "end" not in map(str.lower, written):
            return {**written, "end": longest_run(info.data["phases"])}
        return written

    def during(self, stage: Stage) -> Self:
        """The case as it is during one step of its programme, with that step's values and no programme."""
        if stage.key not in self._by_phase:
            assert self.time is not None
            rest = dict.fromkeys(("phases", "optimise", "calibrate", "sweep", "uncertainty")) | {
                "time.end": self.time.end
            }
            try:
                self._by_phase[stage.key] = self.with_values(stage.values | rest)
            except InputError as error:
                error.key = f"{stage.key}.set.{error.key}"
                raise
        return self._by_phase[stage.key]

    @functools.cached_property
    def _by_phase(self) -> dict[str, Self]:
        return {}

    @property
    def at_start(self) -> Self:
        """The case as it is during its first phase, if it has any."""
        return self.during(stages(self.phases)[0]) if self.phases else self

    @functools.cached_property
    def _reusable(self) -> dict[str, Any]:
        """The sections as written, but for those that read a file, which may have changed since."""
        return {name: part for name, part in self.written_keys().items() if not _reads_file(part)}

    def with_sections(self, **sections: Any) -> Self:
        """A copy, for the solver, in which these sections stand for those that were written with patterns."""
        copy = self.model_copy(update=sections)
        for cached in vars(copy).keys() - Case.model_fields.keys():
            del vars(copy)[cached]
        copy._unexpanded = self.unexpanded
        return copy

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and all(
            getattr(self, name) == getattr(other, name) for name in Case.model_fields
        )

    @functools.cached_property
    def functions(self) -> dict[str, Any]:
        """The Python functions among its values, by dotted key."""
        sections = {name: getattr(self, name) for name in Case.model_fields}
        return {key: value.function for key, value in values_in(sections) if isinstance(value, Function)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Case.from_data, (self.written(), self._scope.folder, self._file)


# The case that is being copied by `with_values`.
_original: ContextVar[Case | None] = ContextVar("original", default=None)


def changed(written: dict[str, Any], values: Mapping[str, Any], file: str = "", freely: bool = False) -> dict[str, Any]:
    """Apply the values to a case's data, in place."""
    try:
        add_parameters(written, values, list(Case.model_fields), freely)
        for key, value in values.items():
            override(written, key, as_written(value), list(Case.model_fields))
    except InputError as error:
        error.file = file
        raise
    return written


def _reads_file(written: Any) -> bool:
    if isinstance(written, dict):
        return any(key.lower() == "file" or _reads_file(inner) for key, inner in written.items())
    return isinstance(written, list) and any(map(_reads_file, written))


def _scope_of(sections: dict[str, Any]) -> Scope:
    scope = Scope({}, current_scope().folder.absolute())
    if isinstance(sections.get("limits"), dict):
        try:
            with within(scope):
                limits = Limits(**sections["limits"])
        except InputError as error:
            error.key = f"limits.{error.key}"
            raise
        scope = replace(scope, expression_depth=limits.expression_depth, file_size=limits.file_size)
    nodes = sections.get("nodes")
    parameters = resolve_parameters(sections.get("parameters", {}), scope)
    named = [
        name for key in ("outputs", "controllers") if isinstance(sections.get(key), dict) for name in sections[key]
    ]
    return replace(
        scope,
        parameters=parameters,
        signals=frozenset(named).difference(parameters, ANYWHERE, CONSTANTS),
        nodes=frozenset(nodes if isinstance(nodes, dict) else ()),
    )
