"""A case that runs as it is, for a geometry that has none yet."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from simmerx.meshes.quality.statistics import Part, Survey
from simmerx.results.report.unit_format import length_scale, number

_MOST_LISTED = 40
# With more regions than this, one pattern stands for them all.
_MOST_SECTIONS = 12


def extent(part: Part, survey: Survey) -> str:
    """Such as "x 0 to 20, y = 5 mm"."""
    span = max(float((each.high - each.low).max()) for each in survey.regions)
    scale = length_scale(span)
    ranges = []
    for axis, ends in zip("xyz", zip(part.low, part.high, strict=True), strict=False):
        low, high = (number(scale(round(end / span, 7) * span), 5) for end in ends)
        ranges.append(f"{axis} = {low}" if low == high else f"{axis} {low} to {high}")
    return f"{', '.join(ranges)} {scale.symbol}"


def _value(value: Any) -> str:
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def starting_case(title: str, written: Mapping[str, Any], survey: Survey) -> str:
    """The first region is heated to some tens of kelvin above a room that cools every outer face."""
    faces = {part.name: part for part in survey.boundaries}
    first = survey.regions[0].name
    names = {*faces, *(part.name for part in survey.regions)}
    heater = next(name for count in range(len(names) + 1) if (name := "heater" + "_" * count) not in names)
    outer = faces.get("exterior") or max(survey.boundaries, key=lambda part: part.size)
    cooled = "rest" if "rest" in faces else outer.name

    def region(name: str) -> str:
        return _value(f"regions.{name}" if name in faces else name)

    lines = ["# The materials and loads are placeholders: put in your own.", f"title = {_value(title)}"]
    for section in ("limits", "mesh", "geometry"):
        if section in written:
            lines += ["", f"[{section}]", *(f"{key} = {_value(value)}" for key, value in written[section].items())]
    if survey.mesh.dimension == 2 and not survey.axisymmetric:
        lines.append(
            "# axisymmetric = true   # if x is a radius and y the axis; without it, results are per metre of depth"
        )
    if len(survey.regions) > _MOST_SECTIONS:
        lines += ["", '[regions."*"]   # every part that has no more specific section, such as [regions."screw*"]']
        lines.append('material = "aluminium"')
    for part in survey.regions if len(survey.regions) <= _MOST_SECTIONS else ():
        lines += ["", f"[regions.{_key(part.name)}]   # {extent(part, survey)}", 'material = "aluminium"']
    lines += [
        "",
        f"[heaters.{heater}]",
        f"on = {region(first)}",
        f'power = "{float(f"{400 * outer.size:.1g}"):g} W"',
        "",
    ]
    lines.append("# Give a boundary a section by its name, or pick faces with where = { x = ..., y = [..., ...] }.")
    listed = [part for part in survey.boundaries if part.name not in ("exterior", "rest")]
    lines += [f"#   {_key(part.name)}: {extent(part, survey)}" for part in listed[:_MOST_LISTED]]
    if len(listed) > _MOST_LISTED:
        lines.append(f"#   ... and {len(listed) - _MOST_LISTED} more, which simmerx mesh lists")
    note = "   # every outer face that has no section of its own" if cooled == "rest" else ""
    lines += [f"[boundaries.{_key(cooled)}]{note}", 'convection = { h = 10, ambient = "20 degC" }', "", "[outputs]"]
    lines += [f"{_key(f'max_{part.name}')} = {{ max = {region(part.name)} }}" for part in survey.regions[:_MOST_LISTED]]
    lines.append(f"loss = {{ heat_flow = {_value(cooled)} }}")
    return "\n".join(lines) + "\n"
