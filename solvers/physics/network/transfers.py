"""What moves mass into and out of nodes: fills, drains, and the flows of links."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.signals import Driven
from simmerx.model.quantities.values import Value
from simmerx.model.sections.network import FlowRate
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.exchange import Law
from simmerx.solvers.physics.network.inventory import Inventory, Pipe, Rate
from simmerx.solvers.physics.property_curves import REFERENCE, Curve, curve
from simmerx.solvers.problem import Problem

_SAMPLES = 401  # of the run, at which a node's inflow is compared with its outflow


def add_transfers(problem: Problem, inventories: Mapping[str, Inventory]) -> None:
    """Give an unknown mass to each node whose mass can change. A flow that is fed as fast as it leaves needs none."""
    case = problem.case
    flows = {name: link.between for name, link in case.links.items() if link.flow}
    into, out_of = (
        {
            node: [name for name, ends in flows.items() if ends[end] == node and _carries(case, name, node)]
            for node in inventories
        }
        for end in (1, 0)
    )
    starved = {node for node in inventories if not _is_fed(case, into[node], out_of[node])}
    changing = starved | {name for name in inventories if case.nodes[name].holds_changing_mass}
    # What a node that runs empty no longer gives, those downstream cannot pass on.
    for _ in inventories:
        changing |= {node for node in inventories if out_of[node] and any(flows[n][0] in changing for n in into[node])}
    for name, inventory in inventories.items():
        # Through a node that is fed, volumes pass on as they came, whatever its temperature does to them.
        inventory.inlets = [_pipe(problem, each, inventories, name in starved) for each in into[name]]
        inventory.outlets = [_pipe(problem, each, inventories, name in starved) for each in out_of[name]]
        if name in changing:
            inventory.let_mass_change()
            _add_fill_and_drain(case, inventory)


def throttled(law: Law, source: Inventory | None, size: int) -> Law:
    """The law of a flow that stops when its source runs empty. `size` is the count of local temperatures."""
    if source is None or not source.changes:
        return law
    usual = np.full(size, REFERENCE)
    return replace(
        law, heat=lambda at, other: source.supply(usual, at["t"]) * law.heat(at, other), linear=False, power=0
    )


def _carries(case: Case, link: str, node: str) -> bool:
    """Whether the link's fluid is what the node holds, and not one that only passes it, as air does a fin."""
    flow = case.links[link].flow
    assert flow is not None
    return flow.specific_heat is not None or case.material(flow.material) == case.material(
        case.nodes[node].material or ""
    )


def _density(case: Case, material: str, key: str) -> Curve:
    if (density := case.material(material).density) is None:
        raise InputError(f"a volume flow needs the density of '{material}'", "Add it, or give the rate in kg/s.", key)
    return curve(density)


def _nominal(case: Case, link: str) -> tuple[Value, float]:
    """The link's rate, and the factor that makes it kg/s at room temperature."""
    flow = case.links[link].flow
    assert flow is not None
    return flow.amount, 1.0 if flow.rate else float(_density(case, flow.material, f"links.{link}.flow")(REFERENCE))


def _is_fed(case: Case, inlets: list[str], outlets: list[str]) -> bool:
    assert case.time is not None
    inflows, outflows, end = [_nominal(case, each) for each in inlets], [], case.time.end
    for flow in (_nominal(case, each) for each in outlets):
        if flow in inflows:
            inflows.remove(flow)
        else:
            outflows.append(flow)
    if not outflows or any(isinstance(value, Driven) for value, _ in outflows):
        return not outflows
    inflows = [each for each in inflows if not isinstance(each[0], Driven)]
    breaks = [value.breaks("t", 0.0, end) for value, _ in inflows + outflows]
    edges = np.unique(
        np.concatenate([np.linspace(0, end, _SAMPLES), *(np.r_[b.jumps, b.kinks, b.peaks] for b in breaks)])
    )
    times = {"t": (edges[1:] + edges[:-1])[np.diff(edges) > 1e-9 * end] / 2}
    inflow, outflow = (sum(factor * value(times) for value, factor in each) for each in (inflows, outflows))
    return bool(np.all(outflow <= inflow * (1 + 1e-9)))


def _pipe(problem: Problem, link: str, inventories: Mapping[str, Inventory], by_temperature: bool) -> Pipe:
    case, (value, factor) = problem.case, _nominal(problem.case, link)
    source, flow = case.links[link].between[0], case.links[link].flow
    assert flow is not None
    rate: Rate = lambda _, time: factor * value({"t": time})  # noqa: E731
    if by_temperature:
        rate = _leaving(case, flow, flow.material, problem.node_rows[source], f"links.{link}.flow")
    return Pipe(f"links.{link}", rate, inventories[source].supply if source in inventories else lambda T, time: 1.0)


def _leaving(case: Case, flow: FlowRate, material: str, row: int, key: str) -> Rate:
    """In kg/s, of a flow whose volume is measured at the temperature in this row."""
    value = flow.amount
    if flow.rate is not None:
        return lambda _, time: value({"t": time})
    density = _density(case, material, key)
    return lambda T, time: value({"t": time}) * density(T[row])


def _add_fill_and_drain(case: Case, inventory: Inventory) -> None:
    node, key = case.nodes[inventory.name], inventory.key
    if (fill := node.fill) is not None:
        density = None if fill.rate else _density(case, node.material or "", f"{key}.fill")

        def rate(_: NDArray, time: float) -> float:
            return fill.amount({"t": time}) * (density(fill.temperature({"t": time})) if density else 1.0)

        def heat(T: NDArray, time: float) -> float:
            return rate(T, time) * inventory.brought(T, fill.temperature({"t": time}))

        inventory.fills.append(rate)
        inventory.book("fill", heat, inputs=dict(values_in(fill, f"{key}.fill")), source=fill.temperature)
    if node.drain is not None:
        inventory.drains.append(_leaving(case, node.drain, node.material or "", inventory.row, f"{key}.drain"))
        inventory.book("drain", inventory.drained, inputs=dict(values_in(node.drain, f"{key}.drain")))
