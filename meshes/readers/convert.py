"""From what a file holds to a checked mesh of simplices in metres."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simmerx.meshes.arrays import REMESH, Floats, Indices, number_rows
from simmerx.meshes.quality import folds_and_cracks
from simmerx.meshes.quality.inverted_cells import made_valid, tangled
from simmerx.meshes.quality.statistics import simplex_sizes
from simmerx.meshes.quality.untangle import untangle
from simmerx.meshes.readers.groups import choose_regions, name_boundaries
from simmerx.meshes.readers.raw_mesh import KINDS, Block, RawMesh, damaged
from simmerx.meshes.readers.to_simplices import curve_edges, split_cells, split_faces
from simmerx.meshes.refinement.analytic_surfaces import Curved
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import limit_cells
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

JOIN_MESHES = "To join them, set geometry.fit, or geometry.merge_nodes = true where their nodes match."


def assemble(raw: RawMesh, scale: float, case: "Case", crack_remedy: str | None = JOIN_MESHES) -> SerialMesh:
    """The checked mesh; `scale` is in metres per unit of the raw points. With no remedy, cracks are not looked for."""
    sheets = None
    if any(region.thickness for region in case.regions.values()):
        from simmerx.meshes.readers.sheets import thickened

        raw, sheets = thickened(raw, scale, case)
        crack_remedy = None if sheets else crack_remedy  # a sheet is joined by its middle, which has no node yet
    dimension = max(block.dimension for block in raw.blocks)
    blocks = [block for block in raw.blocks if block.dimension == dimension]
    used = raw.points[np.flatnonzero(np.bincount(np.concatenate([block.corners.ravel() for block in blocks])))]
    axes = spanned_axes(used.min(axis=0), used.max(axis=0), dimension, raw.warnings)
    points = raw.points[:, axes] * scale
    _note_loose_cells(raw, blocks, dimension)

    distinct, members = _distinct_cells(blocks)
    centres = np.vstack([points[corners.T].mean(axis=0) for corners in distinct.values()])
    regions, names = choose_regions(members, centres, raw, case.regions)
    simplices, parents, start = [], [], 0
    for kind, corners in distinct.items():
        split, of, points = split_cells(kind, corners, points)
        if not np.bincount(of, minlength=len(corners)).all():
            raise InputError(f"a {kind} has collapsed to no volume", REMESH)
        simplices.append(split)
        parents.append(start + of)
        start += len(corners)
    cells = np.vstack(simplices)
    case.limits.enforce("cells", len(cells), "geometry", "Use a coarser mesh")
    limit_cells(case, len(cells), dimension)
    mesh = made_valid(SerialMesh(points, cells, regions[np.concatenate(parents)].astype(np.int32), names))
    facets, sides = mesh.facets()
    folds_and_cracks.refuse_folds(mesh, facets, sides)
    outer = sides[:, 1] < 0
    if dimension > 1:
        cells, points = curve_edges(mesh.cells, points, blocks)
        mesh = replace(mesh, cells=cells, points=points)
        skin = outer | (np.diff(mesh.cell_regions[sides], axis=1)[:, 0] != 0)
        mesh = _untangled(mesh, facets[skin], raw.warnings)
    if crack_remedy is not None:
        owners = sides[outer, 0]
        behind, parts = mesh.cell_regions[owners], folds_and_cracks.connected_parts(len(cells), sides)[owners]
        raw.warnings += folds_and_cracks.cracks(points[facets[outer]], behind, parts, names, crack_remedy)
    boundaries = name_boundaries(raw, facets, outer, case.boundaries)
    mesh = replace(mesh, boundaries=boundaries, sheets=sheets, warnings=tuple(dict.fromkeys(raw.warnings)))
    return replace(mesh, ties=tuple(raw.ties), curved=_curved(raw, scale, axes), from_file=raw.cad is None)


def _curved(raw: RawMesh, scale: float, axes: list[int]) -> Curved | None:
    if raw.cad is None:
        return None
    kept = [at for at, blocks in enumerate(raw.on_curved) if blocks and blocks[0].dimension < len(axes)]
    return Curved(
        replace(raw.cad, entities=[raw.cad.entities[at] for at in kept], scale=scale, axes=axes),
        tuple(np.vstack([split_faces(block.corners)[0] for block in raw.on_curved[at]]) for at in kept),
    )


def _untangled(mesh: SerialMesh, skin: Indices, warnings: list[str]) -> SerialMesh:
    if not tangled(mesh).any():
        return mesh

    def volumes(each: SerialMesh) -> Floats:
        return np.bincount(each.cell_regions, simplex_sizes(each.points[each.cells], each.dimension, revolved=False))

    before = volumes(mesh)
    untangle(mesh, skin)
    mesh = made_valid(mesh)
    for name, change in zip(mesh.region_names, volumes(mesh) / before - 1, strict=True):
        if abs(change) > 0.003:
            warnings.append(f"repairing cells that curved inside out changed the volume of '{name}' by {change:+.1%}")
    return mesh


def checked(raw: RawMesh) -> RawMesh:
    """The mesh with three coordinates per point and no empty block; refused if it is no mesh at all."""
    raw.blocks = [replace(block, nodes=block.nodes.astype(np.int64)) for block in raw.blocks if len(block.nodes)]
    if not any(block.dimension for block in raw.blocks):
        raise InputError("the file holds no cells", "Mesh the model, and export it again with its elements.")
    if any(block.nodes.min() < 0 or block.nodes.max() >= len(raw.points) for block in raw.blocks):
        raise damaged("a cell uses a node that is not defined")
    raw.points = padded(raw.points)
    return raw


def padded(points: Floats) -> Floats:
    if not (np.abs(points) < 1e30).all():
        raise damaged("a coordinate is not a finite number")
    return np.pad(points.astype(np.float64), ((0, 0), (0, 3 - points.shape[1])))


def spanned_axes(low: Floats, high: Floats, dimension: int, warnings: list[str]) -> list[int]:
    """The axes along which a model with this bounding box extends."""
    if dimension == 3:
        return [0, 1, 2]
    axes = np.flatnonzero(high - low > 1e-7 * (high - low).max()).tolist()
    if len(axes) > dimension:
        remedy = {
            1: "Mesh its faces or its volume, or lay a 1D model along the x axis.",
            2: "Shells are not supported without regions.*.thickness. Give it, or lay a 2D model in the xy plane.",
        }[dimension]
        cause = "only lines, which do not lie along an axis" if dimension == 1 else "only surfaces, which are not flat"
        raise InputError(f"the model has {cause}" + " in a coordinate plane" * (dimension == 2), remedy)
    if len(axes) < dimension:
        raise InputError("the cells have no volume", REMESH)
    if axes != list(range(dimension)):
        old, new = (" and ".join(AXES[axis] for axis in each) for each in (axes, range(dimension)))
        warnings.append(f"the model lies along {old}, which the case and the results call {new}")
    return axes


def _note_loose_cells(raw: RawMesh, blocks: list[Block], dimension: int) -> None:
    """Shells and wires that stand off the body would vanish unseen. Stray points are only construction aids."""
    attached = np.zeros(len(raw.points), dtype=bool)
    for block in blocks:
        attached[block.corners] = True
    for block in raw.blocks:
        as_boundary = block.dimension == dimension - 1 and (block.group or block.entity is not None)
        loose = (~attached[block.corners].all(axis=1)).sum()
        if loose and block.dimension and not as_boundary:
            raw.warnings.append(f"{block.kind} elements that are no part of the {dimension}D body are left out")


def _distinct_cells(blocks: list[Block]) -> tuple[dict[str, Indices], list[tuple[Block, Indices]]]:
    """The corners of each cell once, by kind; and each block with the numbers of its cells among those."""
    members: list[tuple[Block, Indices]] = []
    distinct, start = {}, 0
    for kind in KINDS:
        if alike := [block for block in blocks if block.kind == kind]:
            corners = np.vstack([block.corners for block in alike])
            first, numbers = number_rows(corners)
            distinct[kind] = corners[first]
            ends = np.cumsum([len(block.nodes) for block in alike])
            members += zip(alike, np.split(start + numbers, ends[:-1]), strict=True)
            start += len(first)
    order = {block: at for at, block in enumerate(blocks)}
    return distinct, sorted(members, key=lambda member: order[member[0]])


def merge_nodes(raw: RawMesh) -> None:
    """Make one node of those that coincide."""
    from scipy.spatial import KDTree

    pairs = KDTree(raw.points).query_pairs(_tolerance(raw), output_type="ndarray")
    parts = folds_and_cracks.connected_parts(len(raw.points), pairs)
    kept = np.unique(parts, return_index=True)[1][parts]
    raw.blocks = [replace(block, nodes=kept[block.nodes]) for block in raw.blocks]
    raw.on_curved = [[replace(block, nodes=kept[block.nodes]) for block in blocks] for blocks in raw.on_curved]
    raw.node_sets = {name: kept[nodes] for name, nodes in raw.node_sets.items()}


def add_facets(raw: RawMesh, other: RawMesh) -> None:
    """Take the groups of faces from a second file, whose nodes may be numbered differently."""
    from scipy.spatial import KDTree

    dimension = max(block.dimension for block in raw.blocks) - 1
    blocks = [block for block in other.blocks if block.dimension == dimension and block.group and len(block.nodes)]
    if not blocks:
        raise InputError(
            "this file holds no numbered or named faces", "Export them with their tags.", "geometry.facets"
        )
    if not len(other.points) or np.array_equal(padded(other.points), raw.points):
        raw.blocks += blocks
        return
    used = np.unique(np.concatenate([block.corners.ravel() for block in raw.blocks]))
    distances, nearest = KDTree(raw.points[used]).query(padded(other.points))
    if any(distances[block.corners].max() > _tolerance(raw) for block in blocks):
        raise InputError("these faces do not lie on the mesh", "Export both files from one mesh.", "geometry.facets")
    raw.blocks += [replace(block, nodes=used[nearest[block.corners]]) for block in blocks]


def _tolerance(raw: RawMesh) -> float:
    """The distance within which nodes coincide: above the round-off of a text file, and far below any edge."""
    edges = [raw.points[block.corners[:, :2]] for block in raw.blocks if block.dimension]
    lengths = np.linalg.norm(np.diff(np.vstack(edges), axis=1), axis=2)
    return float(min(1e-5 * np.abs(raw.points).max(), 1e-2 * lengths[lengths > 0].min(initial=np.inf)))
