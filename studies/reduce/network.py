"""The network of a field, as the sections of a case."""

import collections
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simmerx.model.names import SUBJECTS
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Constant, Value
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.physics.property_curves import curve
from simmerx.studies.reduce.field import Field, Part
from simmerx.studies.reduce.partition import Partition
from simmerx.studies.reduce.values import Load, table, temperature_range, with_unit

_KEPT = ("parameters", "materials", "nodes", "links", "heaters", "time", "limits")
# Keys that hold names, which a parameter may share.
_NAMING = {"between", "on", "material", "region", "sensor", "output", "unit", "file", "shape", *SUBJECTS} - {
    "volume",
    "mass",
    "area",
}


class Carrier(NamedTuple):
    """A link or heater that brings `sign` times its heat flow into a node."""

    name: str
    sign: float
    node: int


class Network:
    """`carriers` lists what stands for the heat flow of each boundary, region, heater and contact."""

    def __init__(self, source: Field, partition: Partition) -> None:
        self.source, self.partition, self.case = source, partition, source.case
        written = self.case.written()
        self.sections: dict[str, Any] = {name: written.get(name, {}) for name in _KEPT}
        self.carriers: dict[Body, list[Carrier]] = collections.defaultdict(list)
        self.fixed: dict[tuple[str, int], str] = {}  # the node that stands for a fixed boundary, beside each of ours
        self.notes: list[str] = []
        self._ambients: dict[str, str] = {}
        for name, heater in self.case.heaters.items():
            if source.names.resolve(heater.on, "on")[0] != "node":
                del self.sections["heaters"][name]
        self._taken = {*self.case.nodes, *self.case.links, *self.case.heaters}
        self.volumes = {name: partition.measures(source.parts(("region", name))) for name in source.regions}
        self.nodes = self._node_names()
        for node, name in enumerate(self.nodes):
            self.sections["nodes"][name] = self._capacity(node) | self._initial(node)
        if self.case.time and not isinstance(self.case.time.initial, Constant):
            self.sections["time"] = {k: v for k, v in self.sections["time"].items() if k.lower() != "initial"}

    def fresh(self, wanted: str) -> str:
        """A name that nothing in the network has yet."""
        names = (wanted if number == 1 else f"{wanted}_{number}" for number in range(1, len(self._taken) + 2))
        name = next(each for each in names if each not in self._taken)
        self._taken.add(name)
        return name

    def regions_of(self, node: int) -> dict[str, float]:
        return {region: volumes[node] for region, volumes in self.volumes.items() if node in volumes}

    def _node_names(self) -> list[str]:
        """After the region that most of each lies in."""
        homes = [
            max(fractions, key=fractions.__getitem__) for fractions in map(self.regions_of, range(self.partition.count))
        ]
        numbered = (
            f"{home}_{homes[: node + 1].count(home)}" if homes.count(home) > 1 else home
            for node, home in enumerate(homes)
        )
        return [self.fresh(name) for name in numbered]

    def _capacity(self, node: int) -> dict[str, Any]:
        volumes = self.regions_of(node)
        names = {region: self.case.regions[region].material for region in volumes}
        materials = [(self.case.material(names[region]), volume) for region, volume in volumes.items()]
        if any(material.density is None or material.specific_heat is None for material, _ in materials):
            return {}
        first = materials[0][0]
        # A node of water would boil and lose what evaporates, which a field does not.
        if (
            all(each is first for each, _ in materials)
            and isinstance(first.density, Constant)
            and not first.latent_heat
            and not any(each.evaporation for each in self.case.boundaries.values())
        ):
            return {"volume": with_unit(sum(volumes.values()), "m^3"), "material": next(iter(names.values()))}
        low, high = temperature_range(self.source)
        parts = [
            (self.source.density(region), each.specific_heat, volume)
            for region, (each, volume) in zip(volumes, materials, strict=True)
        ]
        factors = [value for density, heat, _ in parts for value in (density, heat) if value is not None]
        breaks = [value.breaks("T", low, high) for value in factors]
        jumps = np.concatenate([each.jumps for each in breaks])
        T = np.unique(
            [*np.linspace(low, high, 13), *(k for b in breaks for k in b.kinks), *jumps - 1e-6, *jumps + 1e-6]
        )
        capacity = sum(volume * curve(density, heat)(T) for density, heat, volume in parts)
        if np.ndim(capacity) == 0:
            return {"capacity": with_unit(float(capacity), "J/K")}
        return {"capacity": table("T", T.round(7), capacity, "J/K")}

    def _initial(self, node: int) -> dict[str, Any]:
        """The mean that keeps the heat content."""
        if (time := self.case.time) is None:
            return {}
        regions = self.regions_of(node)
        own = [self.case.regions[region].initial for region in regions]
        if not any(own) and isinstance(time.initial, Constant):
            return {}
        if len(own) == 1 and isinstance(own[0], Constant):
            return {"initial": self.case.regions[next(iter(regions))].written_keys()["initial"]}
        starts = []
        for region, initial in zip(regions, own, strict=True):
            load = Load(initial or time.initial or Value(), None, f"regions.{region}.initial")
            starts.append(self.at_node(load, self.source.parts(("region", region)), node, "K").value({}))
        weights = [volume * self.source.heat_capacity(region) for region, volume in regions.items()]
        return {"initial": with_unit(float(np.average(starts, weights=weights)), "K")}

    def at_node(self, load: Load, parts: Sequence[Part], node: int, unit: str) -> Load:
        return load.at_node(self.source, self.partition, parts, node, unit)

    def ambient(self, load: Load, wanted: str) -> str:
        """A node of fixed temperature, which all who ask for the same one share."""
        written = "0.001 K" if load.value == Constant(0.0) else load.written
        if (key := repr(written)) not in self._ambients:
            is_parameter = isinstance(written, str) and written in self.case.parameters
            self._ambients[key] = self.fresh(written if is_parameter else wanted)
            self.sections["nodes"][self._ambients[key]] = {"temperature": written}
        return self._ambients[key]

    def link(self, wanted: str, first: str, second: str, paths: dict[str, Any]) -> str:
        name = self.fresh(wanted)
        self.sections["links"][name] = {"between": [first, second], **paths}
        return name

    def heater(self, name: str, node: int, power: Any, **keys: Any) -> Carrier:
        self.sections["heaters"][name] = {"on": self.nodes[node], "power": power, **keys}
        return Carrier(name, 1.0, node)

    def label(self, name: str, node: int, among: Sequence[int] | dict[int, float]) -> str:
        """For one node's piece of something that several may share."""
        return name if len(among) == 1 else f"{name}_{self.nodes[node]}"


def load_of(section: Section, name: str, key: str) -> Load:
    return Load(getattr(section, name), section.written_keys()[name], f"{key}.{name}")


def parameters_in(written: Any, parameters: dict[str, Any]) -> set[str]:
    """Those that this part of a case may use, directly or through others."""
    if isinstance(written, dict | list):
        entries = written.items() if isinstance(written, dict) else (("", part) for part in written)
        parts = (part for key, part in entries if isinstance(part, dict) or key.lower() not in _NAMING)
        return set().union(*(parameters_in(part, parameters) for part in parts))
    text = written.plain() if isinstance(written, Value) else written
    found = set(re.findall(r"[^\W\d]\w*", text)) & parameters.keys() if isinstance(text, str) else set()
    rest = {name: value for name, value in parameters.items() if name not in found}
    return found | parameters_in([parameters[name] for name in found], rest) if found else found
