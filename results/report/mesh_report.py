"""The page of `simmerx mesh`: a live view in which a click names a face, and tables of the regions and boundaries."""

import numpy as np

from simmerx.meshes.quality.statistics import Survey
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.results.live.view import mesh_view
from simmerx.results.plots.figure import WIDE, image
from simmerx.results.plots.mesh import tints
from simmerx.results.report.page import Page
from simmerx.results.report.unit_format import Scale, number, readable_scale
from simmerx.results.scene.build import scene_of_grid
from simmerx.results.scene.cutting import up_vector
from simmerx.solvers.post.snapshot import Grid

_UNITS = ("", "m", "m²", "m³")
_MOST_OPEN_ROWS = 30


def mesh_page(found: Survey, mesh: SerialMesh, title: str, up: str | None, picture: bytes) -> Page:
    """`mesh` is the survey's, with the boundaries that are to be shown. `picture` is the PNG that stands in."""
    page = Page(title, f"{len(mesh.cells):,} cells; {len(found.regions)} regions; {len(found.boundaries)} boundaries.")
    page.warnings(mesh.warnings)
    power = 3 if found.axisymmetric else mesh.dimension
    still = image(picture, "The regions and boundaries", WIDE)
    if mesh.dimension == 1:
        page.picture(still, wide=True)
    else:
        described = {
            part.name: f"{part.name}: {_size(part.size, power - 1)}, on {', '.join(part.beside)}"
            for part in found.boundaries
            if part.name in mesh.boundaries
        }
        scene = scene_of_grid(_grid(mesh, found.axisymmetric))
        upward = up_vector("y" if found.axisymmetric else up, mesh.dimension + scene.is_sheet)
        page.live(mesh_view(scene, upward, described, tints(), still))
    regions = [[part.name, f"{part.count:,}", _size(part.size, power)] for part in found.regions]
    boundaries = [[part.name, _size(part.size, power - 1), ", ".join(part.beside)] for part in found.boundaries]
    for heading, rows, header in (
        ("Regions", regions, ["name", "cells", "size"]),
        ("Boundaries", boundaries, ["name", "size", "regions"]),
    ):
        page.heading(heading)
        page.table(rows, header, f"All {len(rows)}" * (len(rows) > _MOST_OPEN_ROWS))
    return page


def _size(value: float, power: int) -> str:
    scale = readable_scale(Scale(_UNITS[power]), value)
    return f"{number(scale(value), 4)} {scale.symbol}" if power else ""


def _grid(mesh: SerialMesh, axisymmetric: bool) -> Grid:
    """The cells' corners alone, with a copy of each point for every region that it lies in."""
    count = len(mesh.region_names)
    keys, cells = np.unique(mesh.corners * count + mesh.cell_regions[:, None], return_inverse=True)
    points = np.pad(mesh.points[keys // count], ((0, 0), (0, 3 - mesh.points.shape[1])))
    faces = {name: np.searchsorted(keys, facets * count) for name, facets in mesh.boundaries.items()}
    cells = cells.reshape(mesh.corners.shape)
    return Grid(points, cells, mesh.cell_regions, mesh.region_names, faces, mesh.dimension, 1, axisymmetric)
