"""Surfaces in 3D that have a thickness. Each triangle becomes a thin prism, whose faces will share unknowns."""

import fnmatch
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from simmerx.meshes.arrays import number_rows
from simmerx.meshes.readers.raw_mesh import KINDS, Block, Floats, Indices, RawMesh
from simmerx.meshes.readers.to_simplices import split_cells, split_faces
from simmerx.meshes.serial_mesh import Sheets
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

_SHARPEST = -0.7  # the cosine between two normals, down to which a fold is mitred and not cut
_CREASE = 0.02  # normals that differ by less than about 16° are of one smooth face
# A prism's three tetrahedra, as the triangle's corner and the level, 0 or 2. Its corners rise in number, so that
# neighbours cut their common side alike.
_CORNERS = np.array([[0, 1, 2, 2], [0, 1, 1, 2], [0, 0, 1, 2]])
_LEVELS = np.array([[0, 0, 0, 2], [0, 0, 2, 2], [0, 2, 2, 2]])
_BETWEEN = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # a quadratic triangle's node between two of its corners
_SIDES = np.array(KINDS["triangle"].edges)
# The derivatives of a quadratic triangle's shape functions at its nodes: (nodes, reference axes, functions).
_SLOPES = np.array(
    [
        [[1 - 4 * w, 4 * u - 1, 0, 4 * (w - u), 4 * v, -4 * v], [1 - 4 * w, 0, 4 * v - 1, -4 * u, 4 * u, 4 * (w - v)]]
        for u, v in ((0, 0), (1, 0), (0, 1), (0.5, 0), (0.5, 0.5), (0, 0.5))
        for w in [1 - u - v]
    ]
)


def _name(block: Block) -> str:
    return block.group or str(block.entity or 1)


def _thickness(case: "Case", name: str) -> float | None:
    matches = [each for pattern, each in case.regions.items() if fnmatch.fnmatchcase(name, pattern)]
    return next(
        (each.thickness for each in [*filter(None, [case.regions.get(name)]), *matches] if each.thickness), None
    )


def thickened(raw: RawMesh, scale: float, case: "Case") -> tuple[RawMesh, Sheets | None]:
    """The mesh with a body for each sheet."""
    solids = [block for block in raw.blocks if block.dimension == 3]
    own = [b for b in raw.blocks if b.dimension == 2 and (b.group or not solids) and _thickness(case, _name(b))]
    if not own:
        return raw, None
    names = list(dict.fromkeys(map(_name, own)))
    triangles, regions, points = _triangles(own, names, raw.points)
    sizes = np.array([_thickness(case, name) for name in names])[regions] / scale
    normals = np.cross(*np.moveaxis(_SLOPES @ points[triangles][:, None], 2, 0))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    pieces, signs = _pieces(triangles, normals.mean(axis=1), sizes)
    clad, signs = _on_solids(solids, triangles, points, normals.mean(axis=1), pieces, signs, names, regions)
    # Each piece has nodes of its own.
    keys, nodes = np.unique(pieces[:, None] * len(points) + triangles, return_inverse=True)
    origin, piece = keys % len(points), keys // len(points)
    through = (
        _mitres(nodes, normals * signs[:, None, None]) * (np.bincount(pieces, sizes) / np.bincount(pieces))[piece, None]
    )
    if straight := all(block.middles is None for block in own):
        through[nodes[:, 3:]] = through[nodes[:, _SIDES]].mean(axis=2)
    lying = np.bincount(pieces, clad)[piece] > 0
    places = points[origin] + (np.arange(3)[:, None] / 2 - np.where(lying, 0, 0.5))[..., None] * through
    numbers = len(points) + np.arange(3 * len(keys)).reshape(3, -1)
    numbers[0, lying] = origin[lying]
    ends = np.array(KINDS["tetrahedron"].edges)
    at = np.hstack([_CORNERS, _BETWEEN[_CORNERS[:, ends[:, 0]], _CORNERS[:, ends[:, 1]]]])
    cells = numbers[np.hstack([_LEVELS, _LEVELS[:, ends].sum(axis=2) // 2]), nodes[:, at]][..., : 4 if straight else 10]
    faces = numbers[::2][:, nodes[:, :3]]
    front = faces[1]

    def both(chosen: Indices) -> Indices:
        return np.vstack([front[chosen], faces[0][chosen & ~clad]])

    blocks = []
    for index, name in enumerate(names):
        within = regions == index
        sides = {
            f"{name}_front": front[within],
            f"{name}_back": faces[0][within & ~clad],
            f"{name}_faces": both(within),
        }
        sides |= {name: both(within)} if name in case.boundaries and not case.boundaries[name].where else {}
        blocks += [Block("tetrahedron", cells[within].reshape(-1, cells.shape[2]), name)]
        blocks += [Block("triangle", each, side) for side, each in sides.items()]
    for block in (block for block in raw.blocks if block not in own):
        if (
            block.dimension == 2
            and (covered := _among(triangles[:, :3], corners := split_faces(block.corners)[0])).any()
        ):
            left = corners[~_among(corners, triangles[:, :3])]
            blocks += [Block("triangle", np.vstack([left, both(covered)]), block.group, block.entity)]
        elif block.dimension == 1 and block.group:
            edges = np.sort(nodes[:, _SIDES].reshape(-1, 2), axis=1)
            low, high = np.unique(edges[_among(origin[edges], block.corners)], axis=0).T
            rim = [
                (numbers[0, low], numbers[0, high], numbers[2, high]),
                (numbers[0, low], numbers[2, low], numbers[2, high]),
            ]
            blocks += [Block("triangle", np.vstack([np.column_stack(each) for each in rim]), block.group)]
        elif block.dimension == 2 and not solids and block.group:
            raise InputError(
                "this surface is neither a sheet nor on one", "Give it a thickness.", f"regions.{block.group}"
            )
        elif block.dimension > 1:
            blocks.append(block)
    sets = {name: np.r_[each, numbers[::2][:, np.isin(origin, each)].ravel()] for name, each in raw.node_sets.items()}
    whole = np.vstack([points, places.reshape(-1, 3)])
    # Refinement must not move a sheet's nodes onto the drawing's surfaces.
    raw = replace(raw, points=whole, blocks=[each for each in blocks if len(each.nodes)], node_sets=sets, cad=None)
    return raw, Sheets(tuple(names), scale * places[::2].swapaxes(0, 1))


def _triangles(blocks: list[Block], names: list[str], points: Floats) -> tuple[Indices, Indices, Floats]:
    """Each once, with rising corners and then its sides' middles; its region; and the points with any new ones."""
    corners, regions, curved = [], [], []
    for block in blocks:
        corners.append(split_faces(block.corners)[0])
        regions.append(np.full(len(corners[-1]), names.index(_name(block))))
        if block.middles is not None:
            edges = np.sort(block.corners[:, KINDS[block.kind].edges], axis=2)
            curved.append(np.column_stack([edges.reshape(-1, 2), block.middles.ravel()]))
    first = np.sort(number_rows(np.vstack(corners))[0])
    vertices, known = np.sort(np.vstack(corners)[first], axis=1), np.vstack([np.empty((0, 3), int), *curved])
    edges = np.vstack([known[:, :2], vertices[:, _SIDES].reshape(-1, 2)])
    once, numbers = number_rows(edges)
    middles = len(points) + np.arange(len(once))
    middles[numbers[: len(known)]] = known[:, 2]
    triangles = np.hstack([vertices, middles[numbers[len(known) :]].reshape(-1, 3)])
    return triangles, np.concatenate(regions)[first], np.vstack([points, points[edges[once]].mean(axis=1)])


def _pieces(triangles: Indices, normals: Floats, sizes: Floats) -> tuple[Indices, Floats]:
    """The parts of one thickness between junctions and sharp folds; and signs that turn a part's normals alike."""
    count, middles = len(triangles), triangles[:, 3:].ravel()
    order = np.argsort(middles, kind="stable")
    starts = np.flatnonzero(np.diff(middles[order], prepend=-1))
    first, second = (order[starts[np.diff(starts, append=len(order)) == 2] + step] for step in (0, 1))
    # The third side runs against the others. Neighbours agree if they run opposite ways along the side that they share.
    agree = (first % 3 == 2) != (second % 3 == 2)
    first, second = first // 3, second // 3
    gentle = np.where(agree, 1, -1) * (normals[first] * normals[second]).sum(axis=1) > _SHARPEST
    first, second, agree = (each[gentle & (sizes[first] == sizes[second])] for each in (first, second, agree))
    pairs = np.r_[first, first + count], np.r_[second + count * ~agree, second + count * agree]
    labels = connected_components(coo_array((np.ones(len(pairs[0])), pairs), shape=(2 * count,) * 2), directed=False)[1]
    one, other = labels.reshape(2, -1)
    return np.unique(np.minimum(one, other), return_inverse=True)[1], np.where(one <= other, 1.0, -1.0)


def _on_solids(
    solids: list[Block],
    triangles: Indices,
    points: Floats,
    normals: Floats,
    pieces: Indices,
    signs: Floats,
    names: list[str],
    regions: Indices,
) -> tuple[Indices, Floats]:
    """A mask of the triangles that lie on a solid, and the signs with each piece's front turned outwards.

    That is away from its solid; or else from its centre, if it bulges; or else up, towards +y or towards +x.
    """
    centres = points[triangles[:, :3]].mean(axis=1)
    means = np.column_stack([np.bincount(pieces, each) / np.bincount(pieces) for each in centres.T])
    bulge = ((centres - means[pieces]) * normals).sum(axis=1) / np.ptp(points[triangles.ravel()])
    votes, clad = bulge + 1e-6 * normals @ [1, 10, 100], np.zeros(len(triangles), bool)
    if solids:
        cells = np.vstack([split_cells(block.kind, block.corners, points)[0] for block in solids])
        faces = cells[:, KINDS["tetrahedron"].faces].reshape(-1, 3)
        near = np.flatnonzero(np.isin(faces, triangles[:, :3]).all(axis=1))
        numbers = number_rows(np.vstack([triangles[:, :3], faces[near]]))[1]
        own, theirs = numbers[: len(triangles)], numbers[len(triangles) :]
        sides = np.bincount(theirs, minlength=numbers.max() + 1)[own]
        if (sides > 1).any():
            key = f"regions.{names[regions[sides.argmax()]]}.thickness"
            raise InputError("the sheet lies between two solids", "Give their contact `layers` instead.", key)
        behind = np.zeros((numbers.max() + 1, 3))
        behind[theirs] = points[np.minimum(cells[near // 4], len(points) - 1)].mean(axis=1)
        clad = sides > 0
        votes = np.where(clad, 1e9 * np.sign(((centres - behind[own]) * normals).sum(axis=1)), votes)
    return clad, signs * np.where(np.bincount(pieces, signs * votes) < 0, -1, 1)[pieces]


def _mitres(nodes: Indices, normals: Floats) -> Floats:
    """For each node, the move that shifts all its triangles by one along their normals."""
    products, sums = np.zeros((nodes.max() + 1, 3, 3)), np.zeros((nodes.max() + 1, 3))
    np.add.at(products, nodes, normals[..., :, None] * normals[..., None, :])
    np.add.at(sums, nodes, normals)
    return (np.linalg.pinv(products, _CREASE, hermitian=True) @ sums[..., None])[..., 0]


def _among(rows: Indices, others: Indices) -> NDArray:
    """A mask of the rows whose nodes are those of one of the others."""
    numbers = number_rows(np.vstack([rows, others]))[1]
    return np.isin(numbers[: len(rows)], numbers[len(rows) :])
