"""Putting a user's tank on the test rig: its own draws and clock go, and the standard's room and water come."""

import re
from typing import Any

from simmerx.meshes.shapes.tank import Tank
from simmerx.model.case import Case
from simmerx.model.materials.identity import is_water
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.controllers import THERMOSTAT_LIMITS, Thermostat
from simmerx.runtime.errors import InputError
from simmerx.studies.heater.standards import DAY, EU, STANDING_DIFFERENCE, Conditions

_WARMEST_ROOM = 308.15  # K: a warmer ambient is a source of heat, such as a coil
_HOLDING = 1e7  # W/(m³ K): a source that keeps the water within a millikelvin of its temperature
_STEP_ERROR = 0.25  # K; the efficiencies come from the ledger, and hardly feel it
_LONGEST_TEST = 5 * DAY
_OF_OTHER_RUNS = ("phases", "optimise", "calibrate", "sweep", "uncertainty", "report", "time")


def kelvin(T: float) -> str:
    return f"{T!r} K"


class Rig:
    """A case's water, the ports by which cold water enters and hot leaves, and `notes` on what the tests change."""

    def __init__(self, case: Case) -> None:
        self.notes: list[str] = []
        self.water = _water_regions(case)
        changes: dict[str, Any] = dict.fromkeys(_OF_OTHER_RUNS[:-1]) | {"time": {"end": DAY, "initial": "300 K"}}
        for name in self.water:
            if case.regions[name].flow != "stratified":
                self.notes.append(f'regions.{name} is tested with flow = "stratified".')
            changes |= {f"regions.{name}.{key}": None for key in ("velocity", "schedule")}
            changes[f"regions.{name}.flow"] = "stratified"
        changes |= {f"regions.{name}.initial": None for name, each in case.regions.items() if each.initial}
        changes |= {f"nodes.{name}.initial": None for name, each in case.nodes.items() if each.initial}
        changes |= {f"outputs.{name}": None for name in case.outputs.keys() - _outputs_in_use(case)}
        self.ports = self._connect(case, changes)
        self._rooms = self._surroundings(case, changes)
        self.case = case.with_values(changes)
        self.heaters = list(case.heaters)
        steered = any(each.thermostat or each.power.variables - {"t"} for each in case.heaters.values())
        self.regulated = bool(self.heaters) and (steered or bool(case.controllers))

    def _connect(self, case: Case, changes: dict[str, Any]) -> tuple[str, str] | None:
        """Shut every inlet, and choose the two ports of the tap."""
        inlets = [name for name, each in case.boundaries.items() if each.inflow]
        outlets = [name for name, each in case.boundaries.items() if each.outflow]
        changes |= {f"boundaries.{name}.inflow": {"temperature": kelvin(EU.room), "rate": 0} for name in inlets}
        if isinstance(tank := case.geometry, Tank):
            heights = tank.port_heights
            if len(heights) < 2:
                added = {"cold_feed": 0.0, "hot_tap": tank.height}
                changes |= {f"geometry.ports.{name}": {"height": height} for name, height in added.items()}
                self.notes.append("The tank has no pair of ports, so it is fed at the bottom and tapped at the top.")
                heights = added
            cold, hot = min(heights, key=heights.__getitem__), max(heights, key=heights.__getitem__)
            if heights.keys() >= {"inlet", "outlet"} and heights["inlet"] < heights["outlet"]:
                cold, hot = "inlet", "outlet"
            elif "cold_feed" not in heights:
                self.notes.append(f"Cold water enters by '{cold}', and hot water leaves by '{hot}'.")
        else:
            inlets, outlets = (
                [word] if word in names else names for word, names in (("inlet", inlets), ("outlet", outlets))
            )
            if len(inlets) != 1 or len(outlets) != 1:
                self.notes.append("Nothing is drawn: that needs one inflow and one outflow, or 'inlet' and 'outlet'.")
                return None
            cold, hot = inlets[0], outlets[0]
        stirring = inflow.mixing if cold in inlets and (inflow := case.boundaries[cold].inflow) else None
        feed = {"temperature": kelvin(EU.cold), "rate": 0, "mixing": stirring, "leaves_by": hot}
        for name, keys in ((cold, {"inflow": feed}), (hot, {"outflow": True})):
            changes.pop(f"boundaries.{name}.inflow", None)
            written = case.written_at(f"boundaries.{name}") or {}
            changes[f"boundaries.{name}"] = {k: v for k, v in written.items() if k.lower() in ("where", "faces")} | keys
        if not stirring:
            self.notes.append(f"boundaries.{cold}.inflow has no mixing, so V40 is that of a perfect diffuser.")
        return cold, hot

    def _surroundings(self, case: Case, changes: dict[str, Any]) -> list[str]:
        """The keys of the room's temperature. Warmer surroundings are disconnected."""

        def is_room(value: Value | str) -> bool:
            given = case.nodes[value].temperature if isinstance(value, str) else value
            return given is None or given(dict.fromkeys((*given.variables, "t"), 0.0)) <= _WARMEST_ROOM

        rooms = [f"nodes.{name}.temperature" for name, each in case.nodes.items() if each.temperature and is_room(name)]
        for name, boundary in case.boundaries.items():
            for law in boundary.given("temperature", *LAWS[1:]) if f"boundaries.{name}" not in changes else ():
                key, section = f"boundaries.{name}.{law}", getattr(boundary, law)
                ambient = section if law == "temperature" else section.ambient
                if name == "coil" or not is_room(ambient):
                    changes[key] = None
                    self.notes.append(f"{key} is taken for a source of heat, and is disconnected.")
                elif not isinstance(ambient, str):
                    rooms.append(key if law == "temperature" else f"{key}.ambient")
        return rooms

    def standing(self) -> Case:
        """Steady, with the water held 45 K over the room. Each region has the outputs loss_ and volume_ by number."""
        changes: dict[str, Any] = dict.fromkeys(self._rooms, kelvin(EU.room))
        changes |= dict.fromkeys(("time", "heaters", "controllers"))
        changes["outputs"] = {
            f"{word}_{number}": {kind: f"regions.{name}"}
            for number, name in enumerate(self.water)
            for word, kind in (("loss", "heat_flow"), ("volume", "volume"))
        }
        changes |= {f"regions.{name}.source": None for name, each in self.case.regions.items() if each.source}
        hold = f"{_HOLDING}*({EU.room + STANDING_DIFFERENCE} - T)"
        return self.case.with_values(changes | {f"regions.{name}.source": hold for name in self.water})

    def tapped(self, conditions: Conditions, start: float) -> Case:
        """A transient with a shut tap, that starts at this temperature. Its outputs' names start with test_."""
        assert self.ports is not None
        cold, hot = (f"boundaries.{name}" for name in self.ports)
        changes: dict[str, Any] = dict.fromkeys(self._rooms, kelvin(conditions.room))
        changes[f"{cold}.inflow.temperature"] = kelvin(conditions.cold)
        changes["time"] = {"end": _LONGEST_TEST, "initial": kelvin(start), "tolerance": _STEP_ERROR}
        outputs = {"tap": {"bulk": hot}, "water": {"mean": f"regions.{self.water[0]}"}}
        outputs |= {"in": {"energy": cold}, "out": {"energy": hot}}
        for number, name in enumerate(self.heaters):
            outputs[f"power_{number}"] = {"heat_flow": f"heaters.{name}"}
        changes |= {f"outputs.test_{name}": output for name, output in outputs.items()}
        return self.case.with_values(changes | self._set_points(conditions.set_point))

    def _set_points(self, target: float | None) -> dict[str, str]:
        """Every limit and set point, moved alike so that the highest is the target. A safety cut-out stays."""
        controls = {f"heaters.{name}.thermostat": each.thermostat for name, each in self.case.heaters.items()}
        limits = {
            f"{key}.{word}": value.value
            for key, each in (controls | {f"controllers.{n}": c for n, c in self.case.controllers.items()}).items()
            if target is not None and each is not None and not (isinstance(each, Thermostat) and each.latch)
            for word in (*THERMOSTAT_LIMITS, "setpoint")
            if isinstance(value := getattr(each, word, None), Constant)
        }
        return {key: kelvin(value + (target or 0.0) - max(limits.values())) for key, value in limits.items()}


def _water_regions(case: Case) -> list[str]:
    found = [name for name, each in case.regions.items() if each.flow == "stratified"]
    found = found or ["water"] * isinstance(case.geometry, Tank)
    found = found or [name for name, each in case.regions.items() if is_water(each.material, case.materials)]
    if not found:
        mend = 'Give the water\'s region flow = "stratified"; `simmerx new tank` writes an example.'
        raise InputError("the case has no meshed tank of water", mend, "regions", case.file)
    return found


def _outputs_in_use(case: Case) -> set[str]:
    """Those that a load or a control reads, and those that they are calculated from."""
    written, used = case.written(), set[str]()
    text = repr([part for name, part in written.items() if name not in (*_OF_OTHER_RUNS, "outputs", "geometry")])
    while new := {name for name in case.outputs.keys() - used if re.search(rf"\b{re.escape(name)}\b(?!':)", text)}:
        used |= new
        text = " ".join(case.outputs[name].expression or "" for name in new)
    return used
