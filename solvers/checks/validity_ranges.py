"""Looking at each solved state for what is unphysical, or beyond what the data and the model cover."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.material import Material
from simmerx.model.quantities.values import Formula, Table, Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.checks.maximum_principle import NO_RANGE, Bounds, Range, widened
from simmerx.solvers.checks.stratification import Buoyancy
from simmerx.solvers.equations.terms import Exchange
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Problem


class Watch:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.case, self.layout = problem, problem.case, problem.system.layout
        self.bounds = Bounds(problem)
        self.ranges: dict[str, Range] = defaultdict(lambda: NO_RANGE)  # by "regions.NAME" or "nodes.NAME"
        self.worst = (0.0, 0.0, 0.0)  # an excess over the bounds, the temperature and the time
        # Per correlation: the heat passed outside its range, all its heat, and the number at its farthest.
        self.strays: dict[str, tuple[float, float, float]] = defaultdict(lambda: (0.0, 0.0, 0.0))
        self.buoyancy = Buoyancy(problem)
        self.peak: dict[str, float] = defaultdict(float)

    def look(self, T: NDArray, time: float, duration: float = 1.0) -> None:
        problem = self.problem
        for name, row in problem.node_rows.items():
            self.ranges[f"nodes.{name}"] = widened(self.ranges[f"nodes.{name}"], (T[row], T[row]))
        if problem.space is not None:
            for name in self.case.regions:
                found = self.layout.extremes(T[problem.space.region(name).index])
                self.ranges[f"regions.{name}"] = widened(self.ranges[f"regions.{name}"], found)
            if duration:
                self.bounds.update(T, time)
                self.worst = max(self.worst, (*self.bounds.excess(T), time))
                self.buoyancy.look(T, time)
        for account in problem.system.accounts:
            if account.counted and isinstance(account.meter, Exchange) and account.meter.law.correlation and duration:
                self._look_at_correlation(account.key, account.meter, T, time, duration)
        self._check_properties()

    def _look_at_correlation(self, key: str, term: Exchange, T: NDArray, time: float, duration: float) -> None:
        correlation = term.law.correlation
        assert correlation is not None
        at, other = term.conditions(T, time)
        number = np.abs(correlation.groups(at, other)[2])
        # The difference in temperature stands for the heat: where there is none, the coefficient does not matter.
        heat = np.abs(term.rule.weights * (other - at["T"]))
        outside = heat * ((number < correlation.least) | (number > correlation.most))
        stray, total, numbers = self.layout.sum((np.sum(outside), np.sum(heat), np.sum(outside * number)))
        before = self.strays[key]
        typical = numbers / stray if stray > self.peak[key] else before[2]
        self.peak[key] = max(self.peak[key], stray)
        self.strays[key] = before[0] + duration * stray, before[1] + duration * total, typical
        if duration and total:
            film = self.layout.extremes(np.atleast_1d((at["T"] + other) / 2))
            self.ranges[key] = widened(self.ranges[key], film)

    def _bodies(self) -> Iterator[tuple[str, str, Material, Range]]:
        """Each user of a material: its key, the material's name, the material, and the temperatures that it met."""
        case = self.case
        for section in ("regions", "nodes"):
            for name, body in getattr(case, section).items():
                if body.material is not None:
                    key = f"{section}.{name}"
                    yield key, body.material, case.material(body.material), self.ranges[key]
        for name, link in case.links.items():
            met = widened(*(self.ranges[f"nodes.{node}"] for node in link.between))
            for path in (link.conduction, link.flow if link.flow and link.flow.specific_heat is None else None):
                if path is not None and path.material is not None:
                    yield f"links.{name}", path.material, case.material(path.material), met

    def _used(self, key: str, material: Material) -> Iterator[tuple[str, Value]]:
        section, _, name = key.partition(".")
        link = self.case.links[name] if section == "links" else None
        if section == "regions" or (link and link.conduction):
            yield from (("conductivity", value) for value in material.conductivity or ())
        flows = any(name in stream.regions for stream in self.problem.streams) and section == "regions"
        stores = (self.case.time is not None and link is None) or flows or bool(link and link.flow)
        if stores and material.specific_heat:
            yield "specific_heat", material.specific_heat
        if stores and section == "regions" and material.density:
            yield "density", material.density

    def _check_properties(self) -> None:
        if not any(isinstance(value, Formula) and value.variables == {"T"} for value in self.case.varying.values()):
            return
        used = [
            (f"materials.{name}.{quantity}", value, met)
            for key, name, material, met in self._bodies()
            for quantity, value in self._used(key, material)
        ]
        for name, node in self.case.nodes.items():
            used += [(f"nodes.{name}.capacity", node.capacity, self.ranges[f"nodes.{name}"])] if node.capacity else []
        for key, value, (low, high) in used:
            if isinstance(value, Formula):
                invalid = curve(value).invalid
                if len(met := invalid[slice(*invalid.searchsorted([low, high + 1e-9]))]):
                    raise InputError(
                        f"the expression is not positive at {met[0]:.5g} K, in a body of {low:.5g} to {high:.5g} K",
                        "T is in kelvin. Mend the expression, or bound it with max(...).",
                        key,
                    )

    def warnings(self) -> list[str]:
        return [*self._material_warnings(), *self._bound_warnings(), *self._range_warnings(), *self.buoyancy.warnings()]

    def _shown(self, T: float) -> str:
        unit = self.case.temperature_unit
        return f"{unit.from_si(T):.4g} {unit.text.replace('deg', '°')}"

    def _material_warnings(self) -> Iterator[str]:
        for key, name, material, (low, high) in self._bodies():
            if self.problem.space is not None:
                # What is only the solver's own undershoot gets a warning of its own.
                low, high = max(low, self.bounds.allowed[0]), min(high, self.bounds.allowed[1])
            for change, point in (("melting", material.melting_point), ("boiling", material.boiling_point)):
                if point is not None and high > point + 1e-3:
                    yield (
                        f"{key}: {name} reaches {self._shown(high)}, above its {change} point of "
                        f"{self._shown(point)}. The {change} is not modelled."
                    )
            left = {
                quantity.replace("_", " "): value.points
                for quantity, value in self._used(key, material)
                if isinstance(value, Table)
                and len(value.points) > 1
                and (low < value.points[0] - self._grace(name, value) or high > value.points[-1] + 1e-3)
            }
            if left:
                first, last = max(each[0] for each in left.values()), min(each[-1] for each in left.values())
                yield (
                    f"{key}: the temperature reaches {self._shown(high if high > last + 1e-3 else low)}, outside the "
                    f"range of the table of {' and '.join(left)} for {name}, {self._shown(first)} to "
                    f"{self._shown(last)}. The value at the table's end is used."
                )

    def _grace(self, material: str, table: Table) -> float:
        """Some of the library's tables start at 300 K, which their source means as room temperature."""
        return 20.0 if material not in self.case.materials and table.points[0] == 300 else 1e-3

    def _bound_warnings(self) -> Iterator[str]:
        excess, T, time = self.worst
        spans = [span for key, span in self.ranges.items() if key.startswith("regions.")]
        low, high = self.bounds.given
        span = max([high - low, *(high - low - excess for low, high in spans)])
        if excess > 0.01 * span and excess > 1e-6:
            side = "undershoots" if low > T else "overshoots"
            when = f" at {time:.4g} s" if self.case.time else ""
            mend = "Make [mesh] size smaller" + (", or the first time steps longer" if self.case.time else "")
            yield (
                f"The temperature {side} to {self._shown(T)}{when}, {excess:.3g} K outside the bounds that the data "
                f"allow ({100 * excess / span:.2g} % of the range): the mesh is too coarse for the change. {mend}."
            )

    def _range_warnings(self) -> Iterator[str]:
        terms = {each.key: each.meter for each in self.problem.system.accounts if isinstance(each.meter, Exchange)}
        for key, (stray, total, number) in self.strays.items():
            correlation = terms[key].law.correlation
            assert correlation is not None
            if stray > 0.1 * total:
                yield (
                    f"{key}: the {correlation.number} number, about {number:.2g}, is outside the range of the "
                    f"{correlation.law.correlation} correlation, {correlation.least:g} to {correlation.most:g}."
                )
            (low, high), medium = self.ranges[key], correlation.fluid
            if low < medium.low - 0.5 or high > medium.high + 0.5:
                yield (
                    f"{key}: the film temperature reaches {self._shown(high if high > medium.high else low)}, outside "
                    f"the range of the data for {medium.name}, {self._shown(medium.low)} to {self._shown(medium.high)}."
                )
