"""Bringing the checkpoints of earlier releases to the present format."""

from typing import Any

FORMAT = 2
READABLE = (1, 2)


def upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """The content of state.json, in the present format."""
    if saved["format"] == 1:
        old = saved["run"]
        saved = saved | {"run": old | {"states": _states_of_format_1(old), "blocks": {}}}
    return saved


def _states_of_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """Format 1 listed attributes by kind; format 2 keeps each stateful object's own state under its name."""
    tables, energies = old["tables"], dict(zip(old["accounts"], old["energies"], strict=True))
    states = {
        "run": {name: old[name] for name in ("time", "gross", "steps", "rejected", "contents")},
        "step_control": old["pace"],
        "events": {"ended": old["controls"]["ended"], "log": old["events"]},
        "outputs": {"running": tables["over_time"]},
        "time.stop_when": {"side": old["controls"]["stop_side"]},
        "material_ranges": {"ranges": tables["ranges"]},
        "bounds": old["bounds"],
        "overshoot": {"worst": old["worst"]},
        "inversion": {"worst": tables["buoyancy"]},
    }
    states |= {f"heaters.{name}.thermostat": {"on": on} for name, on in old["heaters"].items()}
    for name, on in old["boiling"].items():
        states[f"nodes.{name}.boiling"] = {"on": on, "heat": energies[f"nodes.{name}.boiling"]}
    for key, (outside, total, number) in tables["strays"].items():
        states[key] = {"outside": outside, "total": total, "number": number, "peak": tables["peak"][key]}
        states[key] |= {"film": tables["ranges"][key]} if key in tables["ranges"] else {}
    return states
