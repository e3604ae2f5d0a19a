"""Boundary laws, sources and heaters, shared out among the nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.boundaries import LAWS
from simmerx.solvers.equations.terms import Body
from simmerx.studies.reduce.field import Part
from simmerx.studies.reduce.network import Carrier, Network, load_of
from simmerx.studies.reduce.values import Load, is_uniform, rounded, with_unit

_UNITS = {"h": "W/(m^2 K)", "speed": "m/s", "wind": "m/s"}


def add_loads(network: Network) -> None:
    case, source = network.case, network.source
    for name, heater in case.heaters.items():
        body = source.names.resolve(heater.on, "on")
        if body[0] != "node":
            _add_heater(network, name, body)
    for name, region in case.regions.items():
        if region.source is not None:
            _add_density(network, ("region", name), "source", load_of(region, "source", f"regions.{name}"))
    for name, boundary in case.boundaries.items():
        if boundary.flux is not None:
            _add_density(network, ("boundary", name), "flux", load_of(boundary, "flux", f"boundaries.{name}"))
        if boundary.given(*LAWS[1:]):
            _add_laws(network, name)


def _add_heater(network: Network, name: str, body: Body) -> None:
    """Its pieces each have a copy of the thermostat, and so switch together."""
    heater, parts = network.case.heaters[name], network.source.parts(body)
    measures = network.partition.measures(parts)
    if heater.profile is not None:
        profile = load_of(heater, "profile", f"heaters.{name}")
        measures = {node: each * network.at_node(profile, parts, node, "").value({}) for node, each in measures.items()}
    keys = {key: value for key, value in heater.written_keys().items() if key == "thermostat"}
    for node, measure in measures.items():
        load = network.at_node(load_of(heater, "power", f"heaters.{name}"), parts, node, "W")
        if len(measures) == 1:
            carrier = network.heater(name, node, load.written, **keys)
        else:
            label = network.fresh(network.label(name, node, measures))
            carrier = network.heater(label, node, load.scaled(measure / sum(measures.values()), "W"), **keys)
        network.carriers[body].append(carrier)
        network.carriers["heater", name].append(carrier)


def _add_density(network: Network, body: Body, word: str, load: Load) -> None:
    parts = network.source.parts(body)
    measures = network.partition.measures(parts)
    for node, measure in measures.items():
        name = network.fresh(network.label(f"{body[1]}_{word}", node, measures))
        power = network.at_node(load, parts, node, "").scaled(measure, "W")
        network.carriers[body].append(network.heater(name, node, power))


def _add_laws(network: Network, name: str) -> None:
    """One link for each node and ambient, with every law that faces that ambient."""
    boundary, parts = network.case.boundaries[name], network.source.parts(("boundary", name))
    areas = network.partition.measures(parts)
    for node, area in areas.items():
        paths: dict[str, dict[str, Any]] = {}
        for kind in boundary.given(*LAWS[1:]):
            law, key = getattr(boundary, kind), f"boundaries.{name}.{kind}"
            ambient = law.ambient
            if not isinstance(ambient, str):
                ambient = network.ambient(network.at_node(load_of(law, "ambient", key), parts, node, "K"), "ambient")
            paths.setdefault(ambient, {})[kind] = _path(network, law, key, parts, node) | {
                "area": with_unit(area, "m^2")
            }
        for ambient, laws in paths.items():
            link = network.link(network.label(name, node, areas), network.nodes[node], ambient, laws)
            network.carriers["boundary", name].append(Carrier(link, -1.0, node))


def _path(network: Network, law: Section, key: str, parts: Sequence[Part], node: int) -> dict[str, Any]:
    keys = {name: written for name, written in law.written_keys().items() if name != "ambient"}
    for name in keys:
        if isinstance(value := getattr(law, name), Value) and not is_uniform(value):
            load = network.at_node(load_of(law, name, key), parts, node, _UNITS.get(name, ""))
            keys[name], value = load.written, load.value
        if name == "emissivity" and not isinstance(value, Constant):
            source = network.source
            T = sum(source.mean(part.patch, source.frames) * part.measure for part in parts)
            at = {"T": T / sum(part.measure for part in parts), "t": source.times}
            keys[name] = rounded(float(np.sum(source.fractions * value(at))))
            network.notes.append(
                f"{key}.emissivity varies, and a link's cannot: the network has its mean over the run."
            )
    return keys
