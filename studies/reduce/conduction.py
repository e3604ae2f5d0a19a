"""The links that conduct: between bands, between regions, across contacts, and to fixed temperatures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array

from simmerx.studies.reduce.field import Part
from simmerx.studies.reduce.network import Carrier, Network, load_of
from simmerx.studies.reduce.values import with_unit

# A band's node lies on a fixed boundary. It is tied to it so much more tightly than to its neighbours, and not fixed
# itself, so that the heat that it stores still counts.
_TIE = 1000.0
# The least resistance that a fit may give, as a fraction of that of the plain wall.
_LEAST = 1e-3


def add_conduction(network: Network) -> None:
    source, partition, nodes = network.source, network.partition, network.nodes
    for (region, first, second), conductance in partition.links.items():
        volumes, k = network.volumes[region], source.conductivity(region)
        area = np.sqrt(conductance / k * (volumes.get(first, 0) + volumes.get(second, 0)) / 2) or 1.0
        wall = _wall(network, region, conductance, area)
        network.link(f"{nodes[first]}_to_{nodes[second]}", nodes[first], nodes[second], wall)
    for pair in source.bonded:
        if pair[0] in partition.whole and pair[1] not in partition.whole[pair[0]]:
            _add_bond(network, *pair)
    for name in network.case.contacts:
        _add_contact(network, name)
    for name, boundary in network.case.boundaries.items():
        if boundary.temperature is not None:
            _add_fixed(network, name)


def _wall(network: Network, region: str, conductance: float, area: float, T: float | None = None) -> dict[str, Any]:
    """A wall of the region's material that has this conductance at `T`, so that it follows the material's k(T)."""
    source, section = network.source, network.case.regions[region]
    if len(source.conductivities(region)) > 1 or section.mixing is not None:
        return {"conductance": with_unit(conductance, "W/K")}
    thickness = source.conductivity(region, T) * area / conductance
    sizes = {"area": with_unit(area, "m^2"), "thickness": with_unit(thickness, "m")}
    return {"conduction": {"material": section.material, **sizes}}


def _inner_resistance(network: Network, sides: Sequence[Part]) -> tuple[float, float]:
    """From these faces to the mean of the one node behind them, as the field shows it; and the mean T on the way.

    Magnitudes are used, since a little heat may cross the faces against the difference of the means.
    """
    source, area = network.source, sum(side.measure for side in sides)
    patches = {name: source.space.region(name) for name in network.partition.whole[sides[0].region]}
    weights = [patch.measure * source.heat_capacity(name) for name, patch in patches.items()]
    inside = np.average([source.mean(patch, source.frames) for patch in patches.values()], 0, weights)
    surface = sum(source.mean(side.patch, source.frames) * side.measure for side in sides) / area
    heat = sum(source.conducted(side) for side in sides)
    # Where no heat crosses, the field says nothing, and the plain wall prevails.
    plain, trace = _plain_resistance(network, sides), 1e-6 * source.span
    drop = source.fractions @ np.abs(surface - inside) + trace
    resistance = drop / (source.fractions @ np.abs(heat) + trace / plain)
    return float(resistance), float(source.fractions @ (surface + inside) / 2)


def _plain_resistance(network: Network, sides: Sequence[Part]) -> float:
    """To the middle of a slab with the faces' area and the regions' volume."""
    source = network.source
    depths = [min(source.space.region(s.region).measure / s.measure, source.space.extent) / 2 for s in sides]
    return 1 / sum(source.conductivity(s.region) * s.measure / depth for s, depth in zip(sides, depths, strict=True))


def _between(network: Network, sides: Sequence[Part]) -> tuple[float, dict[str, float]]:
    """The resistance within those of the two sides that are a single node, and the mean T in each."""
    found = {side: _inner_resistance(network, [side]) for side in sides if side.region in network.partition.whole}
    least = _LEAST * sum(_plain_resistance(network, [side]) for side in found)
    return max(sum(each[0] for each in found.values()), least), {side.region: T for side, (_, T) in found.items()}


def _add_bond(network: Network, first: str, second: str) -> None:
    source = network.source
    sides = source.side(first, second), source.side(second, first)
    if sides[0].measure > 0:
        resistance, temperatures = _between(network, sides)
        poorer = max(sides, key=lambda side: _plain_resistance(network, [side])).region
        wall = _wall(network, poorer, 1 / resistance, sides[0].measure, temperatures[poorer])
        ends = [network.nodes[next(iter(network.volumes[region]))] for region in (first, second)]
        network.link("_to_".join(ends), ends[0], ends[1], wall)


def _add_contact(network: Network, name: str) -> None:
    source, partition, contact = network.source, network.partition, network.case.contacts[name]
    first, second = contact.between
    side, across = source.side(first, second), source.space.contact(contact.between)[1]
    # Per area, in series with the contact's own.
    inner = _between(network, [side, source.side(second, first)])[0] * side.measure
    areas = coo_array(partition.on(side).T @ diags_array(partition.weights(side)) @ partition.fractions[second][across])
    pairs = [
        (int(near), int(far), float(area))
        for near, far, area in zip(*areas.coords, areas.data, strict=True)
        if near != far and area > 1e-10 * side.measure
    ]
    for near, far, area in pairs:
        area *= side.measure / sum(each[2] for each in pairs)
        load = network.at_node(load_of(contact, "conductance", f"contacts.{name}"), [side], near, "W/(m^2 K)")
        if inner:
            formula = f"{area:.9g}*{{0}}/(1 + {inner:.9g}*{{0}})"
            conductance = load.changed("W/K", lambda h, area=area: area * h / (1 + inner * h), formula)  # type: ignore[misc]
        else:
            conductance = load.scaled(area, "W/K")
        ends = network.nodes[near], network.nodes[far]
        link = network.link(name if len(pairs) == 1 else "_".join((name, *ends)), *ends, {"conductance": conductance})
        network.carriers["contact", name].append(Carrier(link, 1.0, far))


def _add_fixed(network: Network, name: str) -> None:
    source, partition = network.source, network.partition
    parts = [part for part in source.parts(("boundary", name)) if part.measure > 0]
    areas = partition.measures(parts)
    for node, area in areas.items():
        sides = [part for part in parts if node in partition.measures([part])]
        if sides[0].region in partition.whole:
            resistance, T = _inner_resistance(network, sides)
            conductance = 1 / max(resistance, _LEAST * _plain_resistance(network, sides))
            paths = _wall(network, max(sides, key=lambda side: side.measure).region, conductance, area, T)
        elif node in partition.held.get(name, areas):  # others touch it only where it meets another fixed boundary
            neighbours = sum(value for (_, *ends), value in partition.links.items() if node in ends)
            paths = {"conductance": with_unit(_TIE * neighbours, "W/K")}
        else:
            continue
        load = network.at_node(
            load_of(network.case.boundaries[name], "temperature", f"boundaries.{name}"), sides, node, "K"
        )
        fixed = network.fixed[name, node] = network.ambient(load, f"{name}_temperature")
        link = network.link(network.label(name, node, areas), fixed, network.nodes[node], paths)
        network.carriers["boundary", name].append(Carrier(link, 1.0, node))
