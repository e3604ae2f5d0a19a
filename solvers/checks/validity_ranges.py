"""Warning of temperatures beyond what a material's data cover."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from simmerx.model.materials.material import Material
from simmerx.model.melting import melting_in
from simmerx.model.quantities.values import Table, Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.bounds import NO_RANGE, Range, widened
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Problem


class MaterialRanges(Stateful):
    """The temperatures that each body has met, against its material's tables, formulas and changes of phase."""

    saved = ("ranges",)

    def __init__(self, problem: Problem) -> None:
        self.problem, self.case = problem, problem.case
        self.ranges: dict[str, Range] = defaultdict(lambda: NO_RANGE)  # by "regions.NAME" or "nodes.NAME"
        self._has_formulas = any(not each.stated() and each.variables == {"T"} for each in self.case.varying.values())

    def restore(self, state: Mapping[str, Any]) -> None:
        self.ranges.update(state["ranges"])

    def accept(self, reading: Reading, duration: float) -> None:
        problem, T = self.problem, reading.T
        for name, row in problem.node_rows.items():
            self.ranges[f"nodes.{name}"] = widened(self.ranges[f"nodes.{name}"], (T[row], T[row]))
        for name in self.case.regions:
            found = problem.system.layout.extremes(T[problem.meshed.region(name).index])
            self.ranges[f"regions.{name}"] = widened(self.ranges[f"regions.{name}"], found)
        for key, (_, patch) in problem.layers.items():
            self.ranges[key] = widened(self.ranges[key], problem.system.layout.extremes(T[patch.index]))
        if self._has_formulas:
            self._check_properties()

    def _bodies(self) -> Iterator[tuple[str, str, Material, Range]]:
        """Each user of a material: its key, the material's name, the material, and the temperatures that it met."""
        case = self.case
        for section in ("regions", "nodes"):
            for name, body in getattr(case, section).items():
                if body.material is not None:
                    key = f"{section}.{name}"
                    yield key, body.material, case.material(body.material), self.ranges[key]
        for key, (name, _) in self.problem.layers.items():
            yield key, name, case.material(name), self.ranges[key]
        for name, link in case.links.items():
            met = widened(*(self.ranges[f"nodes.{node}"] for node in link.between))
            for path in (link.conduction, link.flow if link.flow and link.flow.specific_heat is None else None):
                if path is not None and path.material is not None:
                    yield f"links.{name}", path.material, case.material(path.material), met

    def _used(self, key: str, material: Material) -> Iterator[tuple[str, Value]]:
        section, _, name = key.partition(".")
        link = self.case.links[name] if section == "links" else None
        if section == "regions" or key in self.problem.layers or (link and link.conduction):
            yield from (("conductivity", value) for value in material.conductivity or ())
        flows = name in self.problem.moving and section == "regions"
        stores = (self.case.time is not None and link is None) or flows or bool(link and link.flow)
        if stores and material.specific_heat:
            yield "specific_heat", material.specific_heat
        if stores and section == "regions" and material.density:
            yield "density", material.density

    def _check_properties(self) -> None:
        used = [
            (f"materials.{name}.{quantity}", value, met)
            for key, name, material, met in self._bodies()
            for quantity, value in self._used(key, material)
        ]
        for name, node in self.case.nodes.items():
            used += [(f"nodes.{name}.capacity", node.capacity, self.ranges[f"nodes.{name}"])] if node.capacity else []
        for key, value, (low, high) in used:
            if not value.stated() and value.variables <= {"T"}:
                invalid = curve(value).invalid
                if len(met := invalid[slice(*invalid.searchsorted([low, high + 1e-9]))]):
                    raise InputError(
                        f"the expression is not positive at {met[0]:.5g} K, in a body of {low:.5g} to {high:.5g} K",
                        "T is in kelvin. Correct the expression, or bound it with max(...).",
                        key,
                    )

    def warnings(self) -> Iterator[str]:
        shown = self.problem.shown
        for key, name, material, (low, high) in self._bodies():
            if self.problem.space is not None:
                # What is only the solver's own undershoot gets a warning of its own.
                low, high = max(low, self.problem.bounds.allowed[0]), min(high, self.problem.bounds.allowed[1])
            melting, (section, _, body) = material.melting, key.partition(".")
            melts = melting and (melting_in(self.case, body) if section == "regions" else section != "links")
            for change, point in (
                ("melting", not melts and material.melting_point),
                ("boiling", material.boiling_point),
            ):
                if point and high > point + 1e-3:
                    yield (
                        f"{key}: {name} reaches {shown(high)}, above its {change} point of "
                        f"{shown(point)}. The {change} is not modelled."
                    )
            if melting and melts:  # the tables are of its own phase
                low, high = (max(low, melting.high), high) if melting.named_liquid else (low, min(high, melting.low))
            elif melting and melting.named_liquid and low < melting.low - 0.1:
                yield f"{key}: {name} falls to {shown(low)}, below its freezing point. A flow does not freeze here."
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
                    f"{key}: the temperature reaches {shown(high if high > last + 1e-3 else low)}, outside the "
                    f"range of the table of {' and '.join(left)} for {name}, {shown(first)} to "
                    f"{shown(last)}. The value at the table's end is used."
                )

    def _grace(self, material: str, table: Table) -> float:
        """Some of the library's tables start at 300 K, which their source means as room temperature."""
        return 20.0 if material not in self.case.materials and table.points[0] == 300 else 1e-3
