"""The surface of each part of a mesh of linear simplices, and the boundaries' names on it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.gather import place_numbers
from simmerx.results.scene.scene import Surface

# Side i lies opposite vertex i, and faces outwards if the cell's volume is positive.
_SIDES = {1: [[1], [0]], 2: [[1, 2], [2, 0], [0, 1]], 3: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]}
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier for hashing


def surface_of(points: NDArray, cells: NDArray, cell_parts: NDArray) -> Surface:
    """The facets that belong to one cell only. Parts must share no points."""
    dimension = cells.shape[1] - 1
    sides = cells[:, _SIDES[dimension]].reshape(-1, dimension)
    single = np.flatnonzero(_occurs_once(_keys(sides)))
    facets, owners = sides[single], single // (dimension + 1)
    edges = points[cells[owners, 1:], :dimension] - points[cells[owners, :1], :dimension]
    facets = np.where(np.linalg.det(edges)[:, None] < 0, facets[:, ::-1], facets)
    is_inner = ~_occurs_once(_keys(place_numbers(points)[facets]))
    return Surface(facets, cell_parts[owners], is_inner, np.zeros(len(facets), int))


def labelled(surface: Surface, points: NDArray, boundaries: Mapping[str, NDArray]) -> Surface:
    """With the names of the boundaries on each facet, on both sides of one that lies between two parts."""
    places = place_numbers(points)
    keys, facet_keys = np.unique(_keys(places[surface.facets]), return_inverse=True)
    labels = np.zeros(len(keys), int)
    names: list[tuple[str, ...]] = [()]
    for name, facets in sorted(boundaries.items(), key=lambda item: len(item[1])):
        wanted = _keys(places[facets])
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        members = found[keys[found] == wanted]
        earlier, groups = np.unique(labels[members], return_inverse=True)
        labels[members] = len(names) + groups
        names += [(*names[label], name) for label in earlier]
    return replace(surface, labels=labels[facet_keys], names=tuple(names))


def _keys(facets: NDArray) -> NDArray:
    """A 64-bit hash of each facet's set of points."""
    keys = np.zeros(len(facets), np.uint64)
    for column in np.sort(facets, axis=1).T:
        keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + column.astype(np.uint64) + np.uint64(1)
    return keys


def _occurs_once(keys: NDArray) -> NDArray:
    order = np.argsort(keys)
    repeats = keys[order[1:]] == keys[order[:-1]]
    once = np.empty(len(keys), bool)
    once[order] = ~(np.append(repeats, False) | np.append(False, repeats))[: len(keys)]
    return once
