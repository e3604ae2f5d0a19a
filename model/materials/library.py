"""The materials that a case may name without defining them."""

import csv
import functools
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simmerx.model.errors import nearest
from simmerx.model.materials import fluids
from simmerx.model.materials.ambiguous import DOUBTFUL, REFUSED
from simmerx.model.materials.foods import Composition
from simmerx.model.materials.material import Material
from simmerx.model.quantities.values import Table
from simmerx.runtime.errors import InputError

_SOURCES = {
    "Incropera": "Incropera and DeWitt, Fundamentals of Heat and Mass Transfer",
    "EN 12524": "EN 12524:2000, as tabulated in the ht library",
    "ASHRAE": "ASHRAE Handbook: Fundamentals (2013), as tabulated in the ht library",
    "EN 10088-1": "EN 10088-1, as tabulated by suppliers",
    "Mixture": "Estimated from EN 12524 by the rule of mixtures and Maxwell and Eucken's model",
}
ROOM_TEMPERATURE = 300.0  # K, as in the tables of metals
_COOKWARE_METALS = 49
_ICE = {"conductivity": 2.3, "density": 920.0, "specific_heat": 2000.0}
_FUSION = 333_400.0  # J/kg, from IAPWS R10-06, at 101325 Pa


@dataclass(frozen=True)
class Entry:
    """A material of the library under all its names. It is built on first use."""

    names: tuple[str, ...]
    group: str
    build: Callable[[], Material]

    @property
    def name(self) -> str:
        return self.names[0]

    @functools.cached_property
    def material(self) -> Material:
        return self.build()

    def at_room_temperature(self) -> dict[str, float]:
        """The conductivity, density and specific heat, in SI."""
        values = (*(self.material.conductivity or ()), self.material.density, self.material.specific_heat)
        names = ("conductivity", "density", "specific_heat")
        return {name: float(each({"T": ROOM_TEMPERATURE})) for name, each in zip(names, values, strict=True) if each}


def _rows(file: str) -> Iterator[dict[str, str]]:
    return csv.DictReader(Path(__file__).with_name(file).read_text(encoding="utf-8").splitlines())


def _metal(row: dict[str, str]) -> Material:
    def column(name: str) -> Table | float:
        known = [(float(T), float(v)) for T, v in zip(row["T_K"].split(), row[name].split(), strict=True) if v != "-"]
        points, values = zip(*known, strict=True)
        return Table("T", points, values) if len(known) > 1 else values[0]

    return Material(
        conductivity=column("k_W_mK"),
        density=float(row["density_kg_m3"]),
        specific_heat=column("cp_J_kgK"),
        melting_point=f"{row['melting_K']} K" if row["melting_K"] else None,
        reference=f"{_SOURCES['Incropera']}, Table A.1",
    )


def _solid(row: dict[str, str]) -> Material:
    return Material(
        conductivity=float(row["k_W_mK"]),
        density=float(row["density_kg_m3"]),
        specific_heat=float(row["cp_J_kgK"]),
        melting_point=f"{row['melting_K']} K" if row["melting_K"] else None,
        reference=f"{_SOURCES.get(row['source'], row['source'])}: {row['entry']}",
    )


def _food(row: dict[str, str]) -> Material:
    percentages = {name: float(row[name]) for name in Composition.model_fields}
    made_of = ", ".join(f"{each:g} % {name}" for name, each in percentages.items() if each)
    return Material(
        composition={name: each / 100 for name, each in percentages.items()},
        boiling_point="100 degC" if percentages["water"] else None,
        reference=f"Choi and Okos (1986), for a typical composition: {made_of}",
    )


def _fluid(name: str) -> Material:
    fluid = fluids.fluid(name)
    coarse = np.linspace(fluid.low, fluid.high, 51 if name == "water" else 131)
    # Buoyancy follows the slope of the density, which needs a finer table than its value does.
    fine = np.linspace(fluid.low, fluid.high, 4 * len(coarse) - 3)
    grids = {"conductivity": coarse, "specific_heat": coarse, "density": fine, "viscosity": fine}
    tables = {
        key: Table("T", tuple(points.tolist()), tuple(getattr(fluid, key)(points).tolist()))
        for key, points in grids.items()
    }
    if name != "water":
        return Material(**tables, reference="CoolProp, at 101325 Pa")
    boiling = {"boiling_point": f"{fluid.high} K", "latent_heat": float(fluids.latent_heat(fluid.high))}
    return Material(
        **tables,
        **boiling,
        freezing_point="273.15 K",
        heat_of_fusion=_FUSION,
        solid=_ICE,
        reference="CoolProp, at 101325 Pa; frozen, as ice",
    )


def _ice() -> Material:
    """The same substance as water, named for its other phase."""
    water = _fluid("water").written_keys()
    return Material(
        **_ICE,
        melting_point="273.15 K",
        heat_of_fusion=_FUSION,
        liquid={key: water[key] for key in _ICE},
        **{key: water[key] for key in ("boiling_point", "latent_heat")},
        reference=f"{_SOURCES['EN 12524']}: Water, ice at -10 °C; melted, as water",
    )


def _phase_change(row: dict[str, str]) -> Material:
    solid, liquid = ({key: float(row[f"{phase}_{key}"]) for key in _ICE} for phase in ("solid", "liquid"))
    low, high = float(row["from_C"]), float(row["to_C"])
    return Material(
        **solid,
        liquid=liquid,
        melting_point=f"{(low + high) / 2} degC",
        melting_range=f"{high - low} K",
        heat_of_fusion=float(row["heat_of_fusion"]),
        reference=f"slPCMlib's fit to the maker's data sheet: {row['entry']}",
    )


@functools.cache
def entries() -> tuple[Entry, ...]:
    """The whole library, starting with the metals of the cookware paper in the order of its codes."""
    tabled = [(row, "metal", _metal) for row in _rows("metals.csv")]
    tabled += [(row, row["group"], _solid) for row in _rows("solids.csv")]
    tabled += [(row, "food", _food) for row in _rows("foods.csv")]
    tabled += [(row, "phase change", _phase_change) for row in _rows("phase_change.csv")]
    return (
        *(Entry(tuple(row["names"].split("|")), group, functools.partial(build, row)) for row, group, build in tabled),
        Entry(("ice",), "phase change", _ice),
        Entry(("water", "liquid water"), "fluid", functools.partial(_fluid, "water")),
        Entry(("air", "dry air"), "fluid", functools.partial(_fluid, "air")),
        Entry(("argon", "Ar"), "fluid", functools.partial(_fluid, "argon")),
    )


def cookware_metals() -> list[str]:
    """The names of the 49 metals of Sedighi, Salarian and Taherian (2017): code n is at index n - 1."""
    return [entry.name for entry in entries()[:_COOKWARE_METALS]]


@functools.lru_cache(maxsize=4096)
def _spelling(name: str) -> str:
    """A name without what people write differently: letter case, spaces, hyphens, and British or American."""
    return re.sub(r"[\s_,()-]", "", name.casefold()).replace("aluminum", "aluminium").replace("fiber", "fibre")


@functools.cache
def _index() -> dict[str, Entry]:
    return {_spelling(name): entry for entry in entries() for name in entry.names}


def entry_named(name: str) -> Entry | None:
    """The library's entry of this name, if it has one."""
    return _index().get(_spelling(name))


def find_entry(name: str, key: str = "", others: tuple[str, ...] = ()) -> Entry:
    """The library's entry. `others` are further names to suggest if there is none."""
    if entry := entry_named(name):
        return entry
    for names, meanings in REFUSED.items():
        if _spelling(name) in map(_spelling, names):
            raise InputError(f"'{name}' could be {_choices(meanings)}", "Write the one that is meant.", key)
    known = [*others, *(each for entry in entries() for each in entry.names)]
    words = set(name.casefold().split())
    related = [entry.name for entry in entries() if any(words < set(n.casefold().split()) for n in entry.names)]
    guesses = list(dict.fromkeys([*related[:3], *nearest(name, known, 0.5)]))
    guess = f"Did you mean {' or '.join(map(repr, guesses))}? " if guesses else ""
    remedy = f"{guess}`simmerx materials` lists the library; a [materials.NAME] section defines your own."
    raise InputError(f"there is no material '{name[:60]}'", remedy, key)


def _choices(names: tuple[str, ...]) -> str:
    conductivities = {name: find_entry(name).at_room_temperature()["conductivity"] for name in names}
    return " or ".join(f"'{name}' ({conductivity:g} W/(m K))" for name, conductivity in conductivities.items())


def doubt_about(name: str) -> str | None:
    """A warning, if people also use this name of the library's for a very different material."""
    for doubtful, others in DOUBTFUL.items():
        if _spelling(name) == _spelling(doubtful):
            taken = _choices((find_entry(name).name,))
            return f"'{name}' is taken for {taken}, and could be {_choices(others)}. Write the one that is meant."
    return None


def own_name(name: str, own: Collection[str], key: str = "") -> str | None:
    """Which of a case's own materials this name means, if any."""
    if name in own:
        return name
    alike = [each for each in own if _spelling(each) == _spelling(name)]
    if len(alike) > 1:
        raise InputError(f"'{name}' could be {' or '.join(map(repr, alike))}", "Write one of them exactly.", key)
    return alike[0] if alike else None


def find_material(name: str, own: Mapping[str, Material], key: str = "") -> Material:
    """The case's own material of this name, or else the library's, which is the same object every time."""
    defined = own_name(name, own, key)
    return find_entry(name, key, tuple(own)).material if defined is None else own[defined]
