"""From a state to the figures that the user asked for."""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.names import ADDITIVE
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.outputs import FLOW_FIELD_KINDS, KINDS, Output
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Reaction
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.equations.terms import Body, Idle, Term
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.local_properties import depends_on_position
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.post.over_time import OverTime
from simmerx.solvers.problem import Gauge, Problem

_SIGNS = {"min": (-1,), "max": (1,), "spread": (1, -1)}


class Outputs(Stateful):
    """Reads the case's outputs from a state, and keeps those that are reduced over time."""

    def __init__(self, problem: Problem) -> None:
        self.case = case = problem.case
        self._gauges: dict[str, Gauge] = {}
        self.units: dict[str, str] = {}
        for name, output in case.outputs.items():
            self.units[name] = _unit(problem, output)
            if output.expression is None:
                self._gauges[name] = _gauge(problem, output, f"outputs.{name}.{output.kind}")
        self._over_time = OverTime(case)

    def add_signal(self, name: str, gauge: Gauge) -> None:
        """Give the expressions a controller's value."""
        self._gauges[name] = gauge

    def present(self, reading: Reading, names: Collection[str]) -> dict[str, float]:
        """At least these outputs, within a step that is being solved. They include all that their expressions use."""
        if self._over_time.reduces(names):
            measured = {name: float(gauge(reading)) for name, gauge in self._gauges.items()}
            stages = self._over_time.straight_to(reading.time, measured)
            return self._over_time.complete(reading.time, measured, self._integrals(reading), stages, True, False)
        values = {name: float(gauge(reading)) for name, gauge in self._gauges.items() if name in names}
        for name, formula in self.case.formulas.items():
            if name in names:
                values[name] = float(formula(values | {"t": reading.time}))
        return values

    def _integrals(self, reading: Reading) -> dict[str, float]:
        return {
            name: float(self._gauges[name](replace(reading, rates=reading.energies)))
            for name in self._over_time.metered
        }

    def read(
        self, reading: Reading, time: float, commit: bool = False, stages: Iterable[Reading] = (), smooth: bool = False
    ) -> dict[str, float]:
        """`commit` makes this state a part of the past. If it ends a step, `stages` and `smooth` are the `Step`'s."""
        over_time, gauges = self._over_time, self._gauges
        values = over_time.complete(
            time,
            {name: float(gauge(reading)) for name, gauge in gauges.items()},
            self._integrals(reading),
            [(each.time, {name: float(gauges[name](each)) for name in over_time.followed}) for each in stages],
            smooth,
            commit,
        )
        return {name: values[name] for name in self.case.outputs}

    def save(self) -> dict[str, Any]:
        return self._over_time.save()

    def restore(self, state: Mapping[str, Any]) -> None:
        self._over_time.restore(state)


def _unit(problem: Problem, output: Output) -> str:
    kind = output.kind
    if not KINDS[kind] or KINDS[kind].startswith("K") or kind in FLOW_FIELD_KINDS or not problem.per:
        return output.own_unit()
    sort, name = problem.names.resolve(output.subject, kind)
    if sort == "heater":
        sort = problem.names.resolve(problem.case.heaters[name].on, "on")[0]
    return output.own_unit("" if sort in ("node", "link") else problem.per)


def _gauge(problem: Problem, output: Output, key: str) -> Gauge:
    kind = output.kind
    if kind in problem.gauges:
        return problem.gauges[kind](output, key)
    if output.at is not None:
        return _probe(problem, output.at, key)
    body = problem.names.resolve(output.subject, kind)
    if kind in ADDITIVE and len(members := problem.names.members(body)) > 1:
        gauges = [_gauge_of(problem, member, kind, key) for member in members]
        return lambda reading: sum(gauge(reading) for gauge in gauges)
    return _gauge_of(problem, body, kind, key)


def _gauge_of(problem: Problem, body: Body, kind: str, key: str) -> Gauge:
    layout = problem.system.layout
    if kind in ("heat_flow", "energy"):
        signs = _accounts_of(problem, body, key)
        _note_if_unbounded(problem, signs, key)
        indices, factors = np.array(list(signs), int), np.array(list(signs.values()))
        return lambda reading: (reading.rates if kind == "heat_flow" else reading.energies)[indices] @ factors
    if kind == "stored":
        return lambda reading: reading.stored().get(body, 0.0)
    if kind in ("mass", "volume", "area"):
        return _size(problem, body, kind, key)
    if body[0] == "node":
        row = problem.node_rows[body[1]]
        return (lambda _: 0.0) if kind in ("spread", "variance") else lambda reading: reading.T[row]
    patches = [quadrature for quadrature, _ in problem.places(body) if isinstance(quadrature, Patch)]
    measure = sum(patch.measure for patch in patches)
    if kind in ("mean", "variance") and measure <= 0:
        raise InputError(f"'{body[1]}' lies on the axis, and has no area to average over", "Use min, max or at.", key)

    def mean(T: NDArray) -> float:
        return layout.sum(sum(patch.weights @ T[patch.index] for patch in patches)) / measure

    def highest(T: NDArray, sign: int) -> float:
        """A free extreme may lie between the unknowns, but not beyond the bounds that a flow's front is kept to."""
        top = layout.max(max(T[patch.index].max(initial=-np.inf) for patch in patches))
        tops = (top - 1e-9 <= T) & ~problem.system.held
        peak = layout.max(max(patch.peak_near(T[patch.index], tops[patch.index]) for patch in patches))
        bound = sign * problem.bounds.allowed[sign > 0] if problem.moving and problem.case.time else np.inf
        return max(top, min(peak, bound))

    def statistic(reading: Reading) -> float:
        T = reading.T
        if kind == "mean":
            return mean(T)
        if kind == "variance":
            off = T - mean(T)
            return layout.sum(sum(off[p.index] @ p.spread(off[p.index]) for p in patches)) / measure
        return {"min": -1, "max": 1, "spread": 1}[kind] * sum(highest(sign * T, sign) for sign in _SIGNS[kind])

    return statistic


def _probe(problem: Problem, point: tuple[float, ...], key: str) -> Gauge:
    from simmerx.solvers.fem.point_location import locate

    space, case = problem.meshed, problem.case
    probe = locate(space, point)
    # A faceted mesh cuts a little off a curved wall. Blocks have none.
    exact = case.geometry is not None and case.geometry.shape_name == "blocks"
    if probe.distance > (1e-6 * space.extent if exact else min(0.08 * probe.cell_size, 0.015 * space.extent)):
        spans = [space.layout.extremes(axis) for axis in space.points.T]
        where = ", ".join(f"{axis} {low:g} to {high:g}" for axis, (low, high) in zip("xyz", spans, strict=False))
        raise InputError(
            f"the point lies {probe.distance:.3g} m outside the body", f"Move it inside; the body spans {where} m.", key
        )
    if probe.distance > 5e-4 * space.extent:
        problem.warnings.append(f"{key}: the point is {probe.distance:.2g} m off the mesh; its nearest point is used.")
    regions = [space.domain.region_names[index] for index in sorted(probe.regions)]
    for name, contact in case.contacts.items():
        if set(contact.between) <= set(regions):
            problem.warnings.append(
                f"{key}: the point lies on contacts.{name}, where the temperature jumps. "
                f"The value is that of '{regions[0]}'; move the point into a region to choose the side."
            )
    if (sections := problem.sections.get(regions[0])) is not None:
        weights = sections.interpolation(space.layout.sum([probe.weights @ sections.coordinate[probe.rows]])).toarray()[
            0
        ]
        return lambda reading: weights @ reading.T[sections.index]
    return lambda reading: space.layout.sum(probe.weights @ reading.T[probe.rows])


def _size(problem: Problem, body: Body, kind: str, key: str) -> Gauge:
    sort, name = body
    if sort != "node" and kind != "mass":
        measure = problem.measure(body)
        return lambda _: measure
    if sort == "node" and name not in problem.masses:
        raise InputError(f"the node '{name}' has no {kind}", "Give it a material, with a mass or a volume.", key)
    if sort == "node" and kind == "mass":
        return problem.masses[name]
    local = problem.case.material(problem.case.regions[name].material).density if sort == "region" else None
    if local is not None and depends_on_position(local):
        points = problem.region(name).sampled
        kept = kept_density(problem.case, problem.meshed, name, points.position)

        def mass(reading: Reading) -> float:
            density = local({"T": points.at(reading.T[points.index]), **points.position}) if kept is None else kept
            return problem.system.layout.sum(np.sum(points.weights * density))

        return mass
    density = _density(problem.case, body, key)
    if sort == "node":
        row, node = problem.node_rows[name], problem.case.nodes[name]
        if node.volume and problem.case.time is None:
            return lambda _: node.volume or 0.0
        return lambda reading: problem.masses[name](reading) / density(reading.T[row])
    patch = problem.region(name)
    if (kept := kept_density(problem.case, problem.meshed, name)) is not None:
        total = problem.system.layout.sum(np.sum(patch.weights * kept))
        return lambda _: total
    return lambda reading: problem.system.layout.sum(np.sum(patch.weights * density(reading.T[patch.index])))


def _density(case: Case, body: Body, key: str) -> Callable[[NDArray], NDArray]:
    material = (case.nodes if body[0] == "node" else case.regions)[body[1]].material or ""
    if (density := case.material(material).density) is None:
        raise InputError(f"needs the density of '{material}'", f"Add density = ... to [materials.{material}].", key)
    return curve(density)


def _note_if_unbounded(problem: Problem, accounts: Collection[int], key: str) -> None:
    """Where two faces of different temperatures meet, the exact flow from one to the other is infinite."""
    system, settings = problem.system, problem.case.time
    meters = [meter for index in accounts if isinstance(meter := system.accounts[index].meter, Reaction)]
    if len(system.constraints) < 2 or not meters:
        return
    others = [c for c in system.constraints if c.position and all(c is not each.constraint for each in meters)]
    times = (problem.typical_time, settings.end) if settings else (0.0,)
    for meter, other, time in itertools.product(meters, others, times):
        own, across = np.full((2, system.layout.size), np.nan)
        own[meter.constraint.rows], across[other.rows] = meter.constraint.values(time), other.values(time)
        if system.layout.norm(np.nan_to_num(own - across)[meter.rows]) > 1e-3:
            problem.unbounded.add(key.removeprefix("outputs.").rpartition(".")[0])
            problem.warnings.append(
                f"{key}: {meter.constraint.key} and {other.key} differ where their faces meet. The heat flow there is "
                "singular: it does not converge, but grows as the mesh is refined. Use convection on one of the faces, "
                "or leave a gap between them."
            )


def _accounts_of(problem: Problem, body: Body, key: str) -> dict[int, float]:
    """The accounts that make up the heat flow of a thing, each with its sign."""
    sort, name = body
    accounts = {index: each for index, each in enumerate(problem.system.accounts) if each.counted}
    if sort in ("link", "contact"):
        second = (problem.case.links if sort == "link" else problem.case.contacts)[name].between[1]
        return {i: 1.0 if each.body[1] == second else -1.0 for i, each in accounts.items() if each.owner == body}
    if sort == "heater":
        return {i: 1.0 for i, each in accounts.items() if each.owner == body}
    if sort == "region":
        return {i: 1.0 for i, each in accounts.items() if each.body == body and each.source is None}
    if sort == "node":
        terms = {i: each for i, each in accounts.items() if isinstance(each.meter, Term)}
        return {i: 1.0 if each.body == body else -1.0 for i, each in terms.items() if body in (each.body, each.source)}
    if problem.is_flat(name):
        return {i: 1.0 for i, each in accounts.items() if each.body == body}
    return dict.fromkeys(_through(problem, name, key), 1.0)


def _through(problem: Problem, name: str, key: str) -> list[int]:
    """A boundary with laws of its own has what they give; any other, all that crosses its faces."""
    space, section = problem.meshed, problem.case.boundaries.get(name)
    facets = space.domain.boundaries[name]
    has_laws = section is not None and section.given("temperature", *LAWS)
    accounts = enumerate(problem.system.accounts)
    found = [i for i, each in accounts if isinstance(each.meter, Idle) and each.body == ("boundary", name)]
    for crossing in problem.crossings:
        if problem.system.accounts[crossing.account].body == ("boundary", name):
            found.append(crossing.account)
        elif (crossing.carried or not has_laws) and space.any(shared := np.isin(crossing.facets, facets)):
            found.append(crossing.part(name, crossing.facets[shared]) if space.any(~shared) else crossing.account)
    covered = space.domain.assembly.covered if space.domain.assembly else ()
    if not found and space.any(space.faces.interior[facets] | np.isin(facets, covered)):
        raise InputError(
            f"'{name}' lies inside the body, so no heat enters through it",
            "For the heat that passes between two regions, join them by a [contacts] section and name that.",
            key,
        )
    return found
