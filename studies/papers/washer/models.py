"""The paper's network, and the same machine with its tub as a field."""

import functools
from pathlib import Path
from typing import Any

from simmerx import Case, load

BODIES = ("water", "drum", "lower_tub", "upper_tub", "air", "cabinet")
KWH = 3.6e6
_TUB = {"lower_tub", "upper_tub"}


@functools.cache
def network() -> Case:
    return load(Path(__file__).with_name("network.toml"))


def heated_to(case: Case, celsius: float) -> Case:
    """The heater stays on, and the run ends as the water reaches this temperature."""
    stop = {"output": "water_T", "reaches": f"{celsius} degC"}
    return case.with_values({"heating": "5 h", "time.end": "5 h", "time.stop_when": stop})


def with_tub_as_field(case: Case) -> Case:
    """Each link to a part of the tub becomes the same law on that part's face. The other bodies stay nodes."""

    def convection(link: str) -> dict[str, Any]:
        law = case.written_at(f"links.{link}.convection")
        ambient = case.links[link].between[1]
        return {"convection": {key: law[key] for key in law if key != "area"} | {"ambient": ambient}}

    radiation = {"radiation": {"emissivity": "tub_emissivity", "ambient": "cabinet"}}
    # The network shares the shaft's conductance between the parts by their areas, and so does this.
    shaft = "steel_k * shaft_area / shaft_length / (wet_area + dry_area + lower_area + upper_area)"
    tub = {"radius": "tub_radius", "length": "tub_length", "thickness": "tub_wall"}
    return case.with_values(
        {
            **{f"nodes.{name}": None for name in _TUB},
            **{f"links.{name}": None for name, link in case.links.items() if _TUB & set(link.between)},
            "title": "The washing machine with its tub as a field",
            "geometry": {"shape": "washer", "tub": tub, "volume": "free_water"},
            "regions.tub.material": "plastic",
            "boundaries": {
                "wetted": convection("lower_water"),
                "dry": convection("upper_water"),
                "lower": convection("lower_air") | radiation,
                "upper": convection("upper_air") | radiation,
                "whole_tub": {
                    "where": {"y": ["-outer_length", "outer_length"]},
                    "convection": {"h": shaft, "ambient": "drum"},
                },
            },
            "outputs.lower_tub_T": {"mean": "lower"},
            "outputs.upper_tub_T": {"mean": "upper"},
            "time.tolerance": "0.1 K",
        }
    )
