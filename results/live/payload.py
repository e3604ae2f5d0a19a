"""A scene and its frames as the JSON data that the live view's scripts read."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.field import colours_for, shown_quantities
from simmerx.results.plots.field_2d import LIQUID_COLOUR, LIQUID_OPACITY
from simmerx.results.plots.field_3d import SolidView
from simmerx.results.report.unit_format import Scale, length_scale, number, time_scale
from simmerx.results.scene.cutting import Plane, eye_for
from simmerx.results.scene.scene import Scene

_RESOLUTION = 1 << 19  # steps of a coordinate across the body: 2 µm in a metre
_TEMPERATURE_LEVELS, _OTHER_LEVELS = (1 << 16) - 1, (1 << 12) - 1  # steps across a quantity's range
_MOST_FRAMES, _LEAST_FRAMES = 30, 5
_MOST_VALUES = 1_000_000  # in all frames, at about a byte each
_PALETTE_COLOURS = 48
_BAR_TICKS = 8

type Moments = Sequence[tuple[float, Scene]]
type Limits = tuple[float, float] | None


def packed(rows: NDArray) -> dict[str, Any]:
    """Rows of integers, as differences both ways, byte by byte: in that form smooth data deflates best."""
    steps = np.diff(np.diff(np.atleast_2d(rows).astype(np.int32), axis=0, prepend=np.int32(0)), prepend=np.int32(0))
    zigzag = np.ascontiguousarray((steps << 1) ^ (steps >> 31), "<i4")
    planes = zigzag.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"rows": len(steps), "data": base64.b64encode(zlib.compress(planes, 4)).decode()}


def frames_that_fit(scene: Scene) -> int:
    return int(np.clip(_MOST_VALUES // (len(scene.points) * len(scene.arrays)), _LEAST_FRAMES, _MOST_FRAMES))


def kind_of(scene: Scene) -> str:
    return (
        "solid"
        if scene.dimension == 3
        else "revolved"
        if scene.axisymmetric
        else "sheet"
        if scene.is_sheet
        else "plane"
    )


def geometry_data(scene: Scene, up: NDArray, planes: Sequence[Plane] = ()) -> dict[str, Any]:
    """Coordinates count from the body's centre, in units of its size. A revolved body's centre is on its axis."""
    low, high = scene.points.min(axis=0), scene.points.max(axis=0)
    low = low * [0, 1, 1] - high * [1, 0, 0] if scene.axisymmetric else low
    centre, size, surface = (low + high) / 2, float((high - low).max()), scene.surface
    cells = np.sort(scene.cells, axis=1)
    cell_order, facet_order = np.lexsort(cells.T[1::-1]), np.argsort(surface.facets.min(axis=1))
    length, kind = length_scale(size), kind_of(scene)
    eyes = [SolidView(scene, up).eye if kind == "revolved" else np.array([0.0, 0.0, 1.0])]
    if kind in ("solid", "sheet"):
        eyes = [*(eye_for(Plane(axis, 0.0), up) for axis in range(3)), SolidView(scene, up).eye]
    cuts = {axis: (position - low[axis]) / (high - low)[axis] for axis, position in reversed(planes)}
    return {
        "kind": kind,
        "points": packed(np.round((scene.points - centre) / size * _RESOLUTION).T.ravel()),
        "resolution": _RESOLUTION,
        "centre": centre,
        "size": size,
        "extent": (high - low) / size,
        "length": {"symbol": length.symbol, "factor": length.factor, "decimals": _decimals(length(size), 4)},
        "cells": packed(cells[cell_order].T),
        "cellParts": packed(scene.cell_parts[cell_order]),
        "facets": packed(surface.facets[facet_order].T),
        "facetParts": packed(surface.parts[facet_order]),
        "facetLabels": packed(surface.labels[facet_order]),
        "labels": surface.names,
        "parts": scene.part_names,
        "liquids": len(scene.liquids),
        "liquidColour": LIQUID_COLOUR,
        "liquidOpacity": LIQUID_OPACITY,
        "up": up,
        "eyes": eyes,
        "cuts": cuts,
        "quantities": [],
    }


def field_data(moments: Moments, temperature: Scale, limits: Limits = None) -> dict[str, Any]:
    """Every quantity at each of the times."""
    times, scenes = [time for time, _ in moments], [scene for _, scene in moments]
    clock = time_scale(times[-1])
    return {
        "times": times,
        "timeTexts": [f"{number(clock(time), 4)} {clock.symbol}" for time in times],
        "quantities": [_quantity_data(name, temperature, scenes, limits) for name in _quantities(scenes)],
    }


def _quantities(scenes: Sequence[Scene]) -> list[str]:
    """Those of any frame: what has frozen again by the end was still liquid on the way."""
    shown = dict.fromkeys(name for scene in scenes for name in shown_quantities(scene))
    return [name for name in (*shown, "heat_flux") if all(name in scene.arrays for scene in scenes)]


def _quantity_data(name: str, temperature: Scale, scenes: Sequence[Scene], limits: Limits) -> dict[str, Any]:
    """The first scale serves all frames. The temperature also has one for each."""
    from matplotlib.colors import to_hex

    overall, is_temperature = colours_for(name, temperature, scenes), name == "temperature"
    scales = [
        overall,
        *(ColourScale.fitted(name, overall.unit, [scene]) for scene in scenes[: len(scenes) * is_temperature]),
    ]
    if limits and is_temperature:
        scales = [overall := ColourScale.between(name, temperature, *limits)]
    values = np.nan_to_num([scene.magnitude(name) for scene in scenes], nan=overall.knots[0])
    low, high = min(values.min(), overall.knots[0]), max(values.max(), overall.knots[-1])
    levels, unit = _TEMPERATURE_LEVELS if is_temperature else _OTHER_LEVELS, overall.unit
    return {
        "title": overall.title,
        "symbol": unit.symbol,
        "low": unit(low),
        "high": unit(high),
        "decimals": _decimals(unit(high) - unit(low), 4 if is_temperature else 3),
        "levels": levels,
        "values": packed(np.round((values - low) / (high - low) * levels)),
        "colours": [to_hex(colour) for colour in overall.colour_map()(np.linspace(0, 1, _PALETTE_COLOURS))],
        "scales": [
            {
                "knots": (np.array(scale.knots) - low) / (high - low),
                "fractions": scale.fractions,
                "ticks": scale.ticks(_BAR_TICKS),
            }
            for scale in scales
        ],
    }


def _decimals(span: float, digits: int) -> int:
    """With which a span shows to so many digits."""
    return int(np.clip(digits - 1 - math.floor(math.log10(span)), 0, 12))
