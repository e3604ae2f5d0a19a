"""An optimum in words and tables, for the terminal and the report alike."""

from collections.abc import Sequence

from simmerx.model.design.optimise import RELATIONS
from simmerx.model.design.variables import in_unit_of
from simmerx.model.quantities.units import known_unit
from simmerx.results.report.unit_format import Scale
from simmerx.studies.design.display import difference, per, scale_of, scale_of_output
from simmerx.studies.design.space import Box
from simmerx.studies.optimise.problem import Limit
from simmerx.studies.optimise.result import NoOptimumError, Optimum

type Table = tuple[list[list[str]], list[str]]

_SIGNS = {"equals": "=", "at_least": "≥", "at_most": "≤"}


class Wording:
    def __init__(self, optimum: Optimum) -> None:
        assert optimum.case.optimise is not None
        self.optimum, self.case, self.section = optimum, optimum.case, optimum.case.optimise
        self.box = Box(self.case, self.section.bounds)
        self.variables = {name: scale_of(unit) for name, unit in zip(self.box.names, self.box.units, strict=True)}
        self.outputs = {name: self._output_scale(name) for name in optimum.outputs}
        self.objective = self.outputs[self.section.objective]

    def _output_scale(self, name: str) -> Scale:
        """A constrained output is shown in the unit of its limit."""
        label, constraint = self.optimum.units[name], self.section.constraints.get(name)
        unit = constraint and getattr(constraint, constraint.given(*RELATIONS)[0]).unit
        if not unit:
            return scale_of_output(self.case, name, label)
        scale = difference(scale_of(unit)) if self.case.outputs[name].kind == "spread" else scale_of(unit)
        if own := known_unit(label):
            return Scale(scale.symbol, scale.factor / own.factor, (scale.offset - own.offset) / own.factor)
        return scale

    def limit(self, name: str, relation: str) -> float:
        quantity = getattr(self.section.constraints[name], relation)
        return in_unit_of(quantity, self.case.outputs[name], [self.optimum.units[name]], "")

    def condition(self, name: str, relation: str) -> str:
        return f"{_SIGNS[relation]} {self.outputs[name].text(self.limit(name, relation))}"

    def headline(self) -> str:
        optimum, value = self.optimum, self.objective.text(self.optimum.objective)
        if optimum.status != "converged":
            return f"No optimum ({optimum.status}). At the closest design, {self.section.objective} is {value}."
        best = f"{'Least' if self.section.minimise else 'Greatest'} {self.section.objective}: {value}"
        best += f" with {' and '.join(optimum.materials.values())}" * bool(optimum.materials)
        count, agreeing = len(optimum.starts), sum(start.agrees for start in optimum.starts)
        starts = "from one start" if count == 1 else f"reached from {agreeing} of {count} starts"
        return f"{best}, {starts}." if count else f"{best}."

    def _multiplier(self, value: float | None, scale: Scale) -> str:
        return "" if value is None else per(self.objective, scale).text(value)

    def variable_table(self) -> Table:
        optimum = self.optimum
        rows = [
            [key, name, f"{len(self.section.choices[key])} materials", "", ""]
            for key, name in optimum.materials.items()
        ]
        for name, low, high in zip(self.box.names, self.box.low, self.box.high, strict=True):
            scale, bound = self.variables[name], optimum.active_bounds.get(name)
            rows.append(
                [
                    name,
                    scale.text(optimum.variables[name]),
                    f"{scale.digits(low)[0]} to {scale.text(high)}",
                    f"on its {bound} bound" if bound else "",
                    self._multiplier(optimum.bound_multipliers.get(name), scale),
                ]
            )
        return rows, ["variable", "value", "bounds", "", "multiplier" if optimum.bound_multipliers else ""]

    def constraint_table(self) -> Table:
        optimum, rows = self.optimum, []
        for name, constraint in self.section.constraints.items():
            scale, is_active = self.outputs[name], name in optimum.active
            state = "active" if is_active else "slack" if optimum.status == "converged" else ""
            rows.append(
                [
                    name,
                    scale.text(optimum.outputs[name]),
                    ", ".join(self.condition(name, relation) for relation in constraint.given(*RELATIONS)),
                    "in conflict" if name in optimum.conflict else state,
                    self._multiplier(optimum.multipliers[name] if is_active else None, scale),
                ]
            )
        return rows, ["constraint", "value", "limit", "", "multiplier" if optimum.active else ""]

    def multiplier_note(self) -> str:
        if not (self.optimum.active or self.optimum.bound_multipliers):
            return ""
        return f"A multiplier is the change in the best {self.section.objective} as that limit or bound rises."

    def effort(self) -> str:
        counts = self.optimum.statistics
        parts = [f"{counts['solves'] + counts['resumed']} designs were tried"]
        parts += [f"{counts['resumed']} of them before an interruption"] * bool(counts["resumed"])
        return ", ".join(parts) + (f"; {counts['failed']} could not be solved." if counts["failed"] else ".")

    def output_table(self) -> Table:
        return [[name, self.outputs[name].text(value)] for name, value in self.optimum.outputs.items()], []

    def candidate_table(self) -> Table:
        rows = [
            [
                *each.materials.values(),
                *(
                    scale.digits(each.variables[name])[0] if each.variables else ""
                    for name, scale in self.variables.items()
                ),
                "" if each.objective is None else self.objective.digits(each.objective)[0],
                each.status if each.status != "converged" else "has a warning" * bool(each.note),
            ]
            for each in self.optimum.candidates
        ]
        titles = [scale.title(name) for name, scale in self.variables.items()]
        return rows, [*self.section.choices, *titles, self.objective.title(self.section.objective), ""]

    def start_table(self) -> Table:
        rows = [
            [
                str(number),
                *(scale.digits(start.last[name])[0] for name, scale in self.variables.items()),
                "" if start.objective is None else self.objective.digits(start.objective)[0],
                "agrees" if start.agrees else "another optimum" if start.status == "converged" else start.status,
            ]
            for number, start in enumerate(self.optimum.starts, 1)
        ]
        titles = [scale.title(name) for name, scale in self.variables.items()]
        return rows, ["start", *titles, self.objective.title(self.section.objective), "end"]


def why_no_optimum(optimum: Optimum, conflict: Sequence[Limit], note: str) -> NoOptimumError:
    words = Wording(optimum)
    if not conflict:
        remedy = "Raise optimise.iterations, or narrow the bounds."
        if "edge" in note:
            remedy = "Keep the search off that edge with a bound or a constraint."
        return NoOptimumError(f"no start converged: {note or 'none stayed within the limits'}", remedy, "optimise")
    listed = " and ".join(f"{limit.output} {words.condition(limit.output, limit.relation)}" for limit in conflict)
    closest = ", ".join(f"{name} = {words.outputs[name].text(optimum.outputs[name])}" for name in optimum.conflict)
    held = ", ".join(f"{name} on its {bound} bound" for name, bound in optimum.active_bounds.items())
    return NoOptimumError(
        f"no design within the bounds was found that meets {listed}{' together' * (len(conflict) > 1)}",
        f"The closest has {closest}{f', with {held}' if held else ''}. "
        f"Ease {'one of these limits' if len(conflict) > 1 else 'this limit'}, or widen the bounds.",
        "optimise.constraints",
    )
