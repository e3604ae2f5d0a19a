"""The field: the body itself, its sections, and the temperature along the boundaries that outputs ask about."""

import numpy as np
from markupsafe import Markup

from simmerx.results.fields.boundary_profile import boundary_profile
from simmerx.results.live.payload import frames_that_fit
from simmerx.results.live.view import field_view
from simmerx.results.plots.charts import Series
from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.field import (
    colours_for,
    curve_picture,
    joined_curve,
    other_pictures,
    plane_picture,
    plane_views,
    shown_quantities,
    solid_picture,
)
from simmerx.results.plots.field_2d import PlaneView
from simmerx.results.plots.field_3d import SolidView
from simmerx.results.plots.figure import Picture
from simmerx.results.report.html import tag
from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import length_scale, moment, number, time_scale

_STILL_WIDTH = 600
_MOST_PROFILES = 2
_MOST_TIMES = 7
# A boundary that varies by less than this fraction of the field's range, or than so many kelvin, counts as even.
_EVEN_FRACTION, _EVEN_KELVIN = 0.02, 1e-3


def add_field(page: Page, run: Run) -> None:
    if run.snapshot is None:
        return
    record, scene, unit = run.record, run.scene, run.record._temperature_scale
    page.heading("Field" if record.time is None else f"Field at {moment(record.time)}")
    if scene.dimension == 1:
        for name in shown_quantities(scene):
            page.picture(*curve_picture(scene, name, unit))
        _add_earlier_curves(page, run)
        return
    limits = run.case.report.colours if run.case.report else None
    colours = ColourScale.between("temperature", unit, *limits) if limits else colours_for("temperature", unit, [scene])
    views = plane_views(scene, run.planes, run.up)
    if len(views) < len(run.planes):
        page.problems.append("report.cut: a plane misses the body. simmerx mesh lists where its parts lie.")
        page.warnings(page.problems[-1:])
    # The first section has the body's colours. The others are fitted to their own range, to show more.
    pictures = [
        plane_picture(
            section,
            colours_for("temperature", unit, [section.scene]) if index and not limits else colours,
            where=where,
            wide=len(views) == 1,
        )
        for index, (section, where) in enumerate(views)
    ]
    if scene.dimension == 3 or scene.axisymmetric or scene.is_sheet:
        view = SolidView(scene, run.up, run.planes[0] if run.planes else None)
        still = solid_picture(view, colours, width=_STILL_WIDTH)
    else:  # a plane body's own picture stands in, unless it shows what the live view cannot
        still = Picture(Markup()) if views[0][0].stretched else pictures.pop()
    standing_in = tag("p", still.caption, class_="note") + still.content
    page.live(field_view(run.moments(frames_that_fit(scene)), unit, run.up, run.planes, standing_in, limits))
    for picture in [*pictures, *(other_pictures(*max(views, key=_flowing_cells)) if views else ())]:
        page.picture(*picture)
    if not scene.is_sheet:
        _add_profiles(page, run)


def _flowing_cells(view: tuple[PlaneView, str]) -> int:
    scene = view[0].scene
    return int(scene.magnitude("velocity")[scene.cells].any(axis=1).sum()) if "velocity" in scene.arrays else 0


def _add_earlier_curves(page: Page, run: Run) -> None:
    moments, unit = run.moments(_MOST_TIMES), run.record._temperature_scale
    if len(moments) > 2:
        clock, length = time_scale(moments[-1][0]), length_scale(float(np.ptp(run.scene.points[:, 0])))
        curves = [joined_curve(scene, unit, length, f"{number(clock(t), 3)} {clock.symbol}") for t, scene in moments]
        page.chart(curves, length.title("x"), unit.title("temperature"), "Through the run.")


def _add_profiles(page: Page, run: Run) -> None:
    assert run.snapshot is not None
    grid, temperature, unit = run.snapshot.grid, run.snapshot.temperature, run.record._temperature_scale
    asked = [each.subject for each in run.case.outputs.values() if each.kind in ("spread", "variance", "max", "min")]
    names = [
        name for name in dict.fromkeys(str(each).removeprefix("boundaries.") for each in asked) if name in grid.faces
    ]
    plane, least = run.planes[0] if run.planes else None, max(_EVEN_FRACTION * np.ptp(temperature), _EVEN_KELVIN)
    found = ((name, boundary_profile(run.snapshot, name, plane)) for name in names if len(grid.faces[name]))
    uneven = [
        (name, each)
        for name, each in found
        if each and np.nanmax(each.temperature) - np.nanmin(each.temperature) > least
    ]
    length = length_scale(float(np.ptp(grid.points, axis=0).max()))
    for name, profile in uneven[:_MOST_PROFILES]:
        if profile.axis is None:
            start = ", ".join(number(round(length(each), 2), 4) for each in profile.start[: grid.dimension])
            along = f"distance from ({start})"
        else:
            along = "radius x" if grid.axisymmetric and profile.axis == 0 else "xyz"[profile.axis]
        curve = Series("", length(profile.position), unit(profile.temperature).round(8))
        caption = f"Along {name}, where the cut meets it." if plane else f"Along {name}."
        page.chart([curve], length.title(along), unit.title("temperature"), caption)
