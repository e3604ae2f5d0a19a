"""`simmerx materials`."""

import itertools
from typing import TYPE_CHECKING, Annotated

import typer

from simmerx.cli import terminal

if TYPE_CHECKING:
    from simmerx.model.materials.library import Entry
    from simmerx.model.materials.material import Material
    from simmerx.model.quantities.values import Value

_ROOM = 300.0
_MOST_ROWS = 11
_HEADER = ("k, W/(m K)", "density, kg/m³", "cp, J/(kg K)")


def command(
    name: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]", help="A material to show in full.", show_default=False)
    ] = None,
) -> None:
    """List the material library, or show one material with its tables and its source."""
    from simmerx.model.materials.library import entries, find_entry

    if name:
        _show(find_entry(" ".join(name)))
        return
    groups = list(dict.fromkeys(entry.group for entry in entries()))
    rows: list[tuple[object, ...]] = []
    for entry in sorted(entries(), key=lambda entry: (groups.index(entry.group), entry.name.casefold())):
        material = entry.material
        rows.append((entry.group, entry.name, *_at(material, _ROOM), material.melting_point))
    terminal.table(rows, ("", "name", "k", "density", "cp", "melts"))
    terminal.say(f"\nAt {_ROOM:g} K: k in W/(m K), density in kg/m³, cp in J/(kg K); melting point in K.")
    terminal.say("For tables, other names and the source: simmerx materials NAME")


def _properties(material: "Material") -> list["Value"]:
    return [value for value in (*(material.conductivity or ()), material.density, material.specific_heat) if value]


def _at(material: "Material", temperature: float) -> list[float]:
    return [float(f"{value({'T': temperature}):.4g}") for value in _properties(material)]


def _show(entry: "Entry") -> None:
    from simmerx.model.quantities.units import ZERO_CELSIUS
    from simmerx.model.quantities.values import Table

    material = entry.material
    terminal.say(entry.name + (f" (also: {'; '.join(entry.names[1:])})" if entry.names[1:] else ""))
    terminal.say(f"Source: {material.reference}")
    for label, point in (
        ("Melts", material.melting_point),
        ("Freezes", material.freezing_point),
        ("Boils", material.boiling_point),
    ):
        if point is not None:
            terminal.say(f"{label} at {point:g} K ({point - ZERO_CELSIUS:.0f} °C)")
    if material.heat_of_fusion is not None:
        width = f", over {material.melting_range:g} K" if material.melting_range else ""
        terminal.say(f"Heat of fusion: {material.heat_of_fusion / 1000:.1f} kJ/kg{width}")
    if material.latent_heat is not None:
        terminal.say(f"Latent heat: {material.latent_heat / 1000:.0f} kJ/kg")
    terminal.say()
    spans = [value.points if isinstance(value, Table) else () for value in _properties(material)]
    if not (points := sorted(set(itertools.chain(*spans)))):
        terminal.table([_at(material, _ROOM)], _HEADER)
        return
    rows = []
    for point in points[:: max(1, (len(points) - 1) // (_MOST_ROWS - 1))]:
        known = (not span or span[0] <= point <= span[-1] for span in spans)
        values = (value if is_known else None for value, is_known in zip(_at(material, point), known, strict=True))
        rows.append((round(point, 2), round(point - ZERO_CELSIUS, 2), *values))
    terminal.table(rows, ("T, K", "T, °C", *_HEADER))
