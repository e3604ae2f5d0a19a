"""The single pans of the paper's Figures 3 to 6, and how the results move with what had to be inferred."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import NDArray

from simmerx import Case, Solver, Sweep, sweep
from simmerx.studies.papers.cookware.pairs import FIRST, SECOND, Pair, complete, pan
from simmerx.studies.papers.drawing import Field, field_of
from simmerx.studies.papers.study import Bench, Comm

SILVER, NICHROME, BISMUTH = SILVER_PAIRS = (("silver", "silver"), ("silver", "nichrome"), ("silver", "bismuth"))
SINGLE_METALS = ("silver", "copper", "aluminium", "iron", "AISI 304")
# The paper prints their height as 0.1 cm, and means the cooking surface.
PROBES = {"T1": 0, "T2": 40, "T3": 100}  # mm from the axis

_STEEL = "AISI 304"
# From the burner up, in mm. Only the two-ply thicknesses are the paper's; the all-clad ones keep its 2.5 mm of steel.
PLATES: Mapping[str, Sequence[tuple[str, float]]] = {
    "steel": [(_STEEL, 10)],
    "aluminium": [("aluminium", 10)],
    "copper": [("copper", 10)],
    "aluminium/steel": [("aluminium", 7.5), (_STEEL, 2.5)],
    "copper/steel": [("copper", 7.5), (_STEEL, 2.5)],
    "all-clad aluminium": [(_STEEL, 1.25), ("aluminium", 7.5), (_STEEL, 1.25)],
    "all-clad copper and aluminium": [(_STEEL, 1.25), ("copper", 3.75), ("aluminium", 3.75), (_STEEL, 1.25)],
}
VARIATIONS = {
    "ring_radius": "30 mm:90 mm:4",
    "ring_width": "10 mm:70 mm:4",
    "wall_height": "25 mm:100 mm:4",
    "wall_thickness": "2.5 mm:10 mm:4",
}


class Profile(NamedTuple):
    """Along the cooking surface: the radius in m, and the temperature in K."""

    position: NDArray
    temperature: NDArray


@dataclass(frozen=True, eq=False)
class Details:
    outputs: dict[Pair, dict[str, float]]  # with the probes
    finer: dict[Pair, dict[str, float]]  # with every edge halved
    profiles: dict[Pair, Profile]
    field: Field
    plates: dict[str, dict[str, float]]


def two_ply(pair: Pair) -> Case:
    probes = {f"outputs.{name}": {"at": [f"{radius} mm", "10 mm"]} for name, radius in PROBES.items()}
    return pan().with_values({FIRST: pair[0], SECOND: pair[1]} | probes)


def plate(layers: Sequence[tuple[str, float]]) -> Case:
    named = {f"layer_{number}": layer for number, layer in enumerate(layers, 1)}
    return pan().with_values(
        {
            "geometry.layers": [{"region": name, "thickness": f"{depth} mm"} for name, (_, depth) in named.items()],
            "regions": {name: {"material": metal} for name, (metal, _) in named.items()},
            "outputs.second_max": None,
        }
    )


def solve_details(comm: Comm) -> Details:
    solver = Solver(comm)
    outputs, fields, profiles = {}, {}, {}
    for pair in dict.fromkeys([*SILVER_PAIRS, *((metal, metal) for metal in SINGLE_METALS)]):
        result = solver.solve(two_ply(pair))
        surface = result.along(["0 mm", "10 mm"], ["100 mm", "10 mm"])
        outputs[pair], fields[pair] = result.outputs, field_of(result)
        profiles[pair] = Profile(surface.distance, surface.temperature)
    finer = {pair: solver.solve(two_ply(pair).with_values({"mesh.refine": 1})).outputs for pair in SILVER_PAIRS}
    plates = {name: solver.solve(plate(layers)).outputs for name, layers in PLATES.items()}
    return Details(outputs, finer, profiles, fields[NICHROME], plates)


def solve_variations(bench: Bench) -> dict[str, Sweep]:
    """For each inferred dimension alone, a sweep over it and the silver pairs."""
    found = {}
    for index, (key, values) in enumerate(VARIATIONS.items()):
        progress = bench.part(index / len(VARIATIONS), (index + 1) / len(VARIATIONS)).progress
        axes = {key: values, SECOND: [second for _, second in SILVER_PAIRS]}
        found[key] = complete(sweep(pan(), axes, bench.comm, progress=progress))
    return found
