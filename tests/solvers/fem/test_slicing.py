"""Quadrature on the slices of simplices."""

import math

import numpy as np
import pytest
from pytest import approx

from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.fem.slicing import slice_patch


def simplex(points):
    count = len(points)
    edges = points[1:] - points[0]
    measure = math.sqrt(np.linalg.det(edges @ edges.T)) / math.factorial(count - 1)
    rows = np.arange(count)
    return Patch(rows, rows[None], points, rows * 0.0, None, measure, count - 1, 1, False, lambda total: total)


@pytest.mark.parametrize(("dimension", "axes"), [(1, 1), (1, 2), (2, 2), (2, 3), (3, 3)])
def test_each_slice_has_the_measure_that_the_b_spline_gives(dimension, axes):
    random = np.random.default_rng(dimension + axes)
    for _ in range(5):
        patch, levels = simplex(random.random((dimension + 1, axes))), random.random(dimension + 1)
        edges = np.linspace(0, 1, 14)
        slices = slice_patch(patch, levels[None], edges)
        # Curry and Schoenberg: the part of a simplex above a level is a divided difference of a truncated power.
        gaps = np.prod(levels[:, None] - levels + np.eye(dimension + 1), axis=1)
        above = (np.maximum(levels - edges[:, None], 0) ** dimension / gaps).sum(axis=1)
        assert np.bincount(slices.sections, slices.weights, 13) == approx(-np.diff(above) * patch.measure, abs=1e-9)


def test_a_face_in_a_level_belongs_to_the_side_that_is_asked_for():
    patch, edges = simplex(np.array([[0.0, 0.5], [1.0, 0.5]])), np.linspace(0, 1, 5)
    found = [slice_patch(patch, np.full((1, 2), 0.5), edges, np.array([down])).sections for down in (False, True)]
    assert [set(each.tolist()) for each in found] == [{2}, {1}]
