"""The markup of a live view: its canvas, its controls and its data, over a still picture that stands in for it."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup
from numpy.typing import NDArray

from simmerx.results.live.payload import Limits, Moments, field_data, geometry_data
from simmerx.results.plots.field_3d import OPEN_ANGLE
from simmerx.results.report.html import tag
from simmerx.results.report.unit_format import Scale
from simmerx.results.scene.cutting import Plane
from simmerx.results.scene.scene import Scene
from simmerx.results.storage.atomic import plain

_OWN_SCRIPTS = ("geometry.js", "stage.js", "controls.js")
_MOST_OPEN_PARTS = 12  # a longer list is folded
_MOST_DRAWN_FACETS = 40_000  # with more, the cells' edges would only darken the view
_UNCUT = 3  # the choice after the three axes
_HINT = "Drag to turn, scroll or pinch to zoom, and shift-drag to move. A double click hides a part."


@functools.cache
def scripts() -> tuple[str, str]:
    """three.js with its licence, and our own code, which a page with a live view must end with."""
    library, *own = (
        Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("three.min.js", *_OWN_SCRIPTS)
    )
    return library, '"use strict";\n' + "\n".join(own)


def field_view(
    moments: Moments, temperature: Scale, up: NDArray, planes: Sequence[Plane], still: Markup, limits: Limits = None
) -> Markup:
    """A field through time. It opens at the last of the `moments`, cut at the first of the `planes`.

    `limits` fixes the ends of the temperature's colours, in kelvin.
    """
    scene, last = moments[-1][1], len(moments) - 1
    data = geometry_data(scene, up, planes) | field_data(moments, temperature, limits)
    timing = _group(
        tag("button", "Play", data_control="play"),
        _input("time", "range", min=0, max=last, value=last),
        tag("output", data_control="time-text"),
    )
    controls = [
        timing if last else None,
        _cut_controls(data, planes[0].axis if planes else _UNCUT, OPEN_ANGLE),
        _select("quantity", enumerate(each["title"] for each in data["quantities"])),
        tag("label", _input("fit", "checkbox", checked=""), "fit the colours") if last else None,
    ]
    bar = tag("div", tag("span"), tag("div"), class_="bar", data_control="bar")
    hint = f"Point to read a value. {_HINT}"
    hint += " This view has fewer points than the solution; fields.pvd has them all." * scene.is_simplified
    return _view(data, still, bar, controls, hint)


def mesh_view(
    scene: Scene, up: NDArray, descriptions: Mapping[str, str], tints: Sequence[str], still: Markup
) -> Markup:
    """A mesh whose boundaries can be clicked. `descriptions` has a line for each, and `tints` are CSS colours."""
    data = geometry_data(scene, up)
    data |= {"boundaries": list(descriptions), "descriptions": list(descriptions.values()), "tints": tints}
    if data["kind"] == "plane":  # from one side, or its boundaries would be lines
        data["eyes"] = [[0.35, 0.3, 1]]
    has_few_cells = len(scene.surface.facets if scene.dimension == 3 else scene.cells) < _MOST_DRAWN_FACETS
    controls = [
        _group("Boundary", _select("boundary", [(-1, "none"), *enumerate(descriptions)])),
        _group("Colour", _select("colouring", [("boundaries", "boundaries"), ("regions", "regions")])),
        _cut_controls(data, _UNCUT, OPEN_ANGLE),
        tag(
            "label",
            _input("cells", "checkbox", checked="" if has_few_cells and not scene.is_simplified else None),
            "cells",
        ),
    ]
    return _view(
        data, still, tag("p", data_control="chosen", class_="chosen"), controls, f"Click a face for its name. {_HINT}"
    )


def _view(data: dict[str, Any], still: Markup, key: Markup, controls: Sequence[Markup | None], hint: str) -> Markup:
    reading = tag("div", tag("b"), tag("span"), tag("small"), class_="reading", data_control="reading", hidden="")
    width, height, _ = data["extent"]
    shape = (
        f"height:auto;max-height:540px;aspect-ratio:{min(max(width / height, 1), 3):.2f}"
        if data["kind"] == "plane"
        else None
    )
    stage = tag("div", tag("canvas", style=shape, role="img", aria_label="The live view"), reading, class_="stage")
    row = tag("div", *controls, tag("button", "Reset view", data_control="reset"), class_="controls")
    running = tag("div", stage, key, row, _parts(data["parts"]), tag("p", hint, class_="note"), class_="running")
    # No name can end the script element, since JSON may spell any < as an escape.
    text = json.dumps(plain(data), separators=(",", ":")).replace("<", r"\u003c")
    stored = tag("script", Markup(text), type="application/json")
    return tag("div", tag("div", still, class_="still"), running, stored, class_="live")


def _cut_controls(data: Mapping[str, Any], axis: int, angle: float) -> Markup | None:
    if data["kind"] == "plane":
        return None
    said = tag("output", data_control="cut-text")
    if data["kind"] == "revolved":
        return _group("Cut", _input("cut", "range", min=0, max=270, step=5, value=round(angle)), said)
    slider = _input("cut", "range", min=0, max=1, step="any", value=f"{data['cuts'].get(axis, 0.5):.7f}")
    return _group("Cut", _select("axis", enumerate([*"xyz", "none"]), axis), slider, said)


def _parts(names: Sequence[str]) -> Markup | None:
    if len(names) < 2:
        return None
    boxes = [tag("label", Markup('<input type="checkbox" checked autocomplete="off">'), name) for name in names]
    listed = tag("div", *boxes, tag("button", "Show all", data_control="all"), class_="controls parts")
    return listed if len(names) <= _MOST_OPEN_PARTS else tag("details", tag("summary", f"{len(names)} parts"), listed)


def _group(*content: object) -> Markup:
    return tag("span", *content, class_="group")


def _input(name: str, kind: str, **attributes: object) -> Markup:
    element = tag("input", type=kind, data_control=name, aria_label=name, autocomplete="off", **attributes)
    return Markup(element.removesuffix("</input>"))


def _select(name: str, options: Iterable[tuple[object, str]], chosen: object = None) -> Markup:
    listed = (tag("option", text, value=value, selected="" if value == chosen else None) for value, text in options)
    return tag("select", *listed, data_control=name, aria_label=name, autocomplete="off")
