"""A node of liquid, drawn in the vessel that it wets. It is the convex hull of those faces, up to its level."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.results.scene.cutting import up_vector
from simmerx.results.scene.scene import Scene, Surface
from simmerx.results.scene.surface import surface_of

_LEAST_DENSITY = 400.0  # kg/m³; gases lie below it, and liquids above
_ROOM_TEMPERATURE = 293.15
_WETTED = "wetted"  # the built-in shapes end this boundary at the level
_INWARD_FRACTION = 0.75  # of the faces' area must look into the hull, or they are no vessel
_BISECTIONS = 16


def with_liquids(scene: Scene, case: Case) -> Scene:
    """With a further part for each node of liquid that is the ambient of a vessel's inner faces."""
    if scene.dimension == 1 or scene.is_sheet:
        return scene
    for name in case.nodes:
        wetted = {key for key, each in case.boundaries.items() if each.convection and each.convection.ambient == name}
        if (
            wetted
            and (volume := _liquid_volume(case, name))
            and (corners := _fill(scene, case, wetted, volume)) is not None
        ):
            scene = _with_part(scene, name, corners)
    return scene


def _liquid_volume(case: Case, name: str) -> float:
    """In m³; zero if the node is no liquid."""
    node = case.nodes[name]
    density = case.material(node.material).density if node.material else None
    if density is None or not density.variables <= {"T"}:
        return 0.0
    value = float(density({"T": node.initial or _ROOM_TEMPERATURE}))
    return (node.volume or (node.mass or 0.0) / value) if value > _LEAST_DENSITY else 0.0


def _fill(scene: Scene, case: Case, wetted: set[str], volume: float) -> NDArray | None:
    """The corners of the liquid, with as many coordinates as the cells have dimensions."""
    from scipy.spatial import ConvexHull, QhullError

    assert case.geometry is not None
    dimension, surface = scene.dimension, scene.surface
    has_level = _WETTED in wetted
    chosen = [index for index, names in enumerate(surface.names) if ({_WETTED} if has_level else wetted) & set(names)]
    faces = scene.points[surface.facets[np.isin(surface.labels, chosen)]]
    corners = faces.reshape(-1, 3)[:, :dimension]
    if scene.axisymmetric:
        corners = np.vstack([corners, corners * [0, 1]])
    if not len(faces) or not _looks_inwards(faces, np.pad(corners.mean(axis=0), (0, 3 - dimension))):
        return None
    up = up_vector(case.geometry.up_axis, dimension)[:dimension]
    try:
        hull = ConvexHull(corners)
        edges = corners[np.vstack([hull.simplices[:, :2], hull.simplices[:, -2:], hull.simplices[:, [0, -1]]])]
        low, high = (edges @ up).min(), (edges @ up).max()
        depth = case.geometry.depth if dimension == 2 and not scene.axisymmetric else 1.0
        for _ in range(0 if has_level or not depth else _BISECTIONS):
            level = (low + high) / 2
            held = _volume(_below(edges, up, level), scene.axisymmetric) * (depth or 1.0)
            low, high = (level, high) if held < volume else (low, level)
        filled = _below(edges, up, high)
        return filled[ConvexHull(filled).vertices]
    except QhullError:  # the faces are flat
        return None


def _looks_inwards(faces: NDArray, centre: NDArray) -> bool:
    edges = faces[:, 1:] - faces[:, :1]
    normals = np.cross(edges[:, 0], edges[:, 1] if edges.shape[1] > 1 else [0, 0, 1])
    areas, inwards = np.linalg.norm(normals, axis=1), ((centre - faces[:, 0]) * normals).sum(axis=1) > 0
    return bool(areas[inwards].sum() >= _INWARD_FRACTION * areas.sum())


def _below(edges: NDArray, up: NDArray, level: float) -> NDArray:
    """The ends of the edges that lie below the level, and the points where edges cross it."""
    heights = edges @ up - level
    crossing = heights[:, 0] * heights[:, 1] < 0
    (first, second), (start, end) = heights[crossing].T, edges[crossing].transpose(1, 0, 2)
    return np.vstack([edges[heights <= 0], start + (first / (first - second))[:, None] * (end - start)])


def _volume(corners: NDArray, revolved: bool) -> float:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(corners)
    if not revolved:
        return float(hull.volume)
    (r0, y0), (r1, y1) = corners[hull.vertices].T, corners[np.roll(hull.vertices, -1)].T
    return float(np.pi / 3 * abs(((r0**2 + r0 * r1 + r1**2) * (y1 - y0)).sum()))


def _with_part(scene: Scene, name: str, corners: NDArray) -> Scene:
    """The hull's facets, each joined to its centre."""
    from scipy.spatial import ConvexHull

    facets = ConvexHull(corners).simplices
    points = np.pad(np.vstack([corners, corners.mean(axis=0)]), ((0, 0), (0, 3 - corners.shape[1])))
    cells = np.column_stack([facets, np.full(len(facets), len(corners))])
    parts = np.full(len(cells), len(scene.part_names))
    old, new, start = scene.surface, surface_of(points, cells, parts), len(scene.points)
    return replace(
        scene,
        points=np.vstack([scene.points, points]),
        cells=np.vstack([scene.cells, cells + start]),
        cell_parts=np.append(scene.cell_parts, parts),
        part_names=(*scene.part_names, name),
        surface=Surface(
            np.vstack([old.facets, new.facets + start]),
            np.append(old.parts, new.parts),
            np.append(old.is_inner, new.is_inner),
            np.append(old.labels, new.labels),
            old.names,
        ),
        source=np.append(scene.source, np.full(len(points), -1 - len(scene.liquids))),
        liquids=(*scene.liquids, name),
    )
