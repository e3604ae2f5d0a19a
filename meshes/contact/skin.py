"""The outer facets of a distributed mesh, gathered on rank 0, with the bodies that they bound.

A body is a connected part of one region.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.contact.facets import area_vectors, areas
from simmerx.meshes.distribute import cell_facets
from simmerx.meshes.domain import Domain
from simmerx.meshes.quality.folds_and_cracks import connected_parts
from simmerx.meshes.quality.inverted_cells import determinants
from simmerx.meshes.serial_mesh import EDGES, SIDES

type Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Skin:
    # Per outer facet: its rank, its number and its cell's number there, and which face of that cell it is.
    ranks: NDArray
    facets: NDArray
    cells: NDArray
    faces: NDArray
    # Its body, its vertices' global numbers, and the coordinates of its own nodes and of its cell's.
    bodies: NDArray
    vertices: NDArray
    nodes: NDArray
    cell_nodes: NDArray
    # 1 if its own normal points out of its body, or else -1.
    outward: NDArray
    # Per facet and set of facets that was asked for, whether it is in the set.
    marks: NDArray
    # Per body: its region, and twice its volume over its area.
    regions: NDArray
    thickness: NDArray
    # For bodies that share faces: the area, and a point on it. For those that share only nodes: one of those.
    fused: dict[Pair, tuple[float, NDArray]]
    pinched: dict[Pair, NDArray]


def gather_skin(domain: Domain, marked: Sequence[NDArray]) -> list[dict[str, NDArray]] | None:
    """Each rank's sides that no cell of the same rank and region shares; None on all ranks but 0."""
    mesh, dimension = domain.mesh, domain.mesh.topology.dim
    of_cells, topology = cell_facets(mesh), mesh.topology
    links = topology.connectivity(dimension - 1, dimension)
    first, last = links.array[links.offsets[:-1]], links.array[links.offsets[1:] - 1]
    inner = (first != last) & (domain.cell_regions[first] == domain.cell_regions[last])
    labels = connected_parts(len(of_cells), np.column_stack([first[inner], last[inner]]))
    cells, faces = np.nonzero(~inner[of_cells])
    facets, points, nodes = of_cells[cells, faces], mesh.geometry.x[:, :dimension], mesh.geometry.dofmaps[0]
    vertices = topology.connectivity(dimension, 0).array.reshape(-1, dimension + 1)[
        cells[:, None], _sides(faces, dimension)
    ]
    volumes = np.abs(determinants(points[nodes[:, 1 : dimension + 1]] - points[nodes[:, :1]]))
    return mesh.comm.gather(
        {
            "ranks": np.full(len(cells), mesh.comm.rank),
            "facets": facets,
            "numbers": topology.index_map(dimension - 1).local_to_global(facets),
            "cells": cells,
            "faces": faces,
            "labels": labels[cells],
            "regions": domain.cell_regions[cells],
            "vertices": topology.index_map(0).local_to_global(vertices.ravel()).reshape(-1, dimension),
            "cell_nodes": points[nodes[cells]],
            "marks": np.reshape([np.isin(facets, each) for each in marked], (len(marked), len(facets))).T,
            "volumes": np.bincount(labels, volumes) / math.factorial(dimension),
        }
    )


def joined_skin(gathered: list[dict[str, NDArray]], revolved: bool) -> Skin:
    """A side that comes twice lies between two ranks, or between two regions."""
    starts = np.cumsum([0, *(len(each["volumes"]) for each in gathered)])
    sides = {key: np.concatenate([each[key] for each in gathered]) for key in gathered[0]}
    labels, order = sides["labels"] + starts[sides["ranks"]], np.argsort(sides["numbers"], kind="stable")
    twins = np.column_stack([order[:-1], order[1:]])[np.diff(sides["numbers"][order]) == 0]
    alike = np.diff(sides["regions"][twins], axis=1)[:, 0] == 0
    of_label = connected_parts(starts[-1], labels[twins[alike]])
    nodes = _facet_nodes(sides["cell_nodes"], sides["faces"])
    # Bodies are numbered by region and then by position, so that the order does not depend on the ranks.
    regions, places = np.zeros(of_label.max() + 1, int), np.full(of_label.max() + 1, np.inf)
    regions[of_label[labels]] = sides["regions"]
    np.minimum.at(places, of_label[labels], (nodes @ np.sqrt([2, 3, 5])[: nodes.shape[2]]).min(axis=1))
    ranking = np.lexsort([places, regions])
    of_label = np.argsort(ranking)[of_label]
    bodies, outer = of_label[labels], ~np.isin(np.arange(len(labels)), twins)

    count, between = nodes.shape[2], twins[~alike]
    vectors = area_vectors(nodes[:, 1:count] - nodes[:, :1])
    bounding = np.r_[np.flatnonzero(outer), between.ravel()]
    surfaces = np.bincount(bodies[bounding], np.linalg.norm(vectors[bounding], axis=1))
    apexes = sides["cell_nodes"][np.arange(len(nodes)), sides["faces"]]
    pairs, examples, of_facet = np.unique(np.sort(bodies[between]), axis=0, return_index=True, return_inverse=True)
    shared = np.bincount(of_facet, areas(nodes[between[:, 0]], revolved))
    fused = {
        (one, other): (float(area), nodes[between[example, 0]].mean(axis=0))
        for (one, other), area, example in zip(pairs.tolist(), shared, examples, strict=True)
    }
    return Skin(
        **{key: sides[key][outer] for key in ("ranks", "facets", "cells", "faces", "vertices", "cell_nodes", "marks")},
        bodies=bodies[outer],
        nodes=nodes[outer],
        outward=np.sign(((nodes[:, 0] - apexes) * vectors).sum(axis=1))[outer],
        regions=regions[ranking],
        thickness=2 * np.bincount(of_label, sides["volumes"]) / surfaces,
        fused=fused,
        pinched=_pinches(sides["vertices"], bodies, between, nodes),
    )


def _sides(faces: NDArray, dimension: int) -> NDArray:
    return np.array(SIDES[dimension])[faces]


def _facet_nodes(cell_nodes: NDArray, faces: NDArray) -> NDArray:
    dimension = cell_nodes.shape[2]
    if cell_nodes.shape[1] == dimension + 1:
        cell_nodes = np.concatenate([cell_nodes, cell_nodes[:, EDGES[dimension]].mean(axis=2)], axis=1)
    middle = {edge: dimension + 1 + at for at, edge in enumerate(EDGES[dimension])}
    columns = [[*side, *(middle[ends] for ends in itertools.combinations(side, 2))] for side in SIDES[dimension]]
    return cell_nodes[np.arange(len(faces))[:, None], np.array(columns)[faces]]


def _pinches(vertices: NDArray, bodies: NDArray, between: NDArray, nodes: NDArray) -> dict[Pair, NDArray]:
    """Bodies that share a vertex, around which no chain of shared faces leads from one to the other."""
    count = bodies.max() + 1
    keys, examples, numbers = np.unique(vertices * count + bodies[:, None], return_index=True, return_inverse=True)
    numbers = np.sort(numbers.reshape(vertices.shape), axis=1)
    groups = connected_parts(len(keys), np.column_stack([numbers[between[:, side]].ravel() for side in (0, 1)]))
    apart = np.flatnonzero((np.diff(keys // count) == 0) & (np.diff(groups) != 0))
    places = nodes[:, : vertices.shape[1]].reshape(-1, nodes.shape[2])[examples[apart]]
    return {(int(keys[at] % count), int(keys[at + 1] % count)): place for at, place in zip(apart, places, strict=True)}
