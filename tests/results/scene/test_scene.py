"""What is drawn is the body: its surface closes, its cuts are exact, and what matters is in view."""

from dataclasses import replace

import numpy as np
import pytest

import simmerx
from simmerx.results.fields.gather import joined
from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.report.unit_format import KELVIN
from simmerx.results.scene.build import scene_of
from simmerx.results.scene.cutting import Plane, choose_planes, clipped, section
from simmerx.results.scene.liquid import with_liquids
from simmerx.solvers.solver import Solver
from support.made_up import box_grid, snapshot_of, temperature_at

UP = np.array([0, 0, 1.0])
VOLUME = 0.2 * 0.1 * 0.15


def enclosed(triangles):
    """By the divergence theorem, about the origin."""
    return np.linalg.det(triangles).sum() / 6


@pytest.mark.parametrize("order", [1, 2])
def test_the_surface_closes_whatever_the_ranks(order):
    halves = [snapshot_of(box_grid(3, order, keep=slice(start, None, 2))) for start in (0, 1)]
    scene = scene_of(joined(halves))
    surface = scene.surface
    assert scene.cell_sizes().sum() / 6 == pytest.approx(VOLUME)
    assert enclosed(scene.points[surface.facets[~surface.is_inner]]) == pytest.approx(VOLUME)
    assert scene.points[surface.facets[surface.is_inner], 0] == pytest.approx(0.1)
    named = np.array(["ymin" in names for names in surface.names])[surface.labels]
    assert np.array_equal(named, (scene.points[surface.facets, 1] == 0).all(axis=1))


def test_a_cut_has_the_area_and_the_values_of_its_plane():
    scene = scene_of(snapshot_of(box_grid(3, 1)))
    cut = section(scene, Plane(1, 0.03), (0, 2))
    x, z, _ = cut.points.T
    assert cut.cell_sizes().sum() / 2 == pytest.approx(0.2 * 0.15)
    assert cut.arrays["temperature"] == pytest.approx(temperature_at(np.column_stack([x, 0 * x + 0.03, z]), 1))
    skin = scene.points[scene.surface.facets] - [0, 0.03, 0]
    assert enclosed(clipped(skin, skin[..., 1])) == pytest.approx(0.3 * VOLUME)


def test_a_large_thin_body_is_simplified_and_keeps_its_shape_and_its_hottest_point():
    grid = box_grid(3, 1, cells=12)
    snapshot = snapshot_of(replace(grid, points=grid.points * [1, 1, 0.01]))
    snapshot.temperature[np.all(snapshot.grid.points == snapshot.grid.points[5000], axis=1)] = 999
    scene = scene_of(snapshot, most_cells=2000)
    assert scene.is_simplified
    assert len(scene.cells) <= 2000
    assert scene.arrays["temperature"].max() == 999
    assert enclosed(scene.points[scene.surface.facets]) == pytest.approx(0.01 * VOLUME)


def test_the_cuts_pass_through_the_heater_and_the_hottest_point():
    grid = box_grid(3, 1, cells=8)
    centres = grid.points[grid.cells].mean(axis=1)
    is_heater = (centres[:, 1] > 0.075) & (centres[:, 1] < 0.0875) & (centres[:, 2] < 0.019) & (centres[:, 0] > 0.05)
    grid = replace(grid, cell_regions=is_heater.astype(int), region_names=("block", "rod"))
    spot = np.array([0.025, 0.0125, 0.13125])
    snapshot = replace(snapshot_of(grid), temperature=400 - 500 * np.linalg.norm(grid.points - spot, axis=1))
    first, second = choose_planes(scene_of(snapshot), UP, ["rod"])
    assert first.axis == 1
    assert 0.075 < first.position < 0.0875
    assert second.position == pytest.approx(spot[second.axis], abs=0.02)


def test_one_hot_spot_does_not_flatten_the_colours():
    snapshot = snapshot_of(box_grid(2, 1, cells=20))
    even = ColourScale.fitted("temperature", KELVIN, [scene_of(snapshot)])
    assert even.knots == pytest.approx((300, 325))
    snapshot.temperature[(snapshot.grid.points == 0).all(axis=1)] = 900
    scale = ColourScale.fitted("temperature", KELVIN, [scene_of(snapshot)])
    assert scale.fraction(322) - scale.fraction(303) > 0.6
    assert scale.fraction(600) < scale.fraction(900) == 1
    assert [at for at, _ in scale.ticks()] == pytest.approx(scale.fraction([float(t) for _, t in scale.ticks()]))


@pytest.mark.parametrize(
    ("material", "face", "level"), [("water", "inside", 0.06), ("air", "inside", None), ("water", "xmax", None)]
)
def test_a_node_of_liquid_fills_its_vessel_to_its_volume(material, face, level):
    cup = [{"region": "cup", "x": [0, 0.11], "y": [0, 0.01]}, {"region": "cup", "x": [0.1, 0.11], "y": [0.01, 0.1]}]
    inside = {"where": {"x": [0, 0.1], "y": [0.01, 0.1]}} if face == "inside" else {}
    case = simmerx.Case(
        geometry={"shape": "blocks", "blocks": cup, "axisymmetric": True},
        mesh={"size": 0.02},
        regions={"cup": {"material": "copper"}},
        nodes={"drink": {"material": material, "volume": np.pi * 0.1**2 * 0.05}},
        boundaries={face: {"convection": {"h": 10, "ambient": "drink"}, **inside}, "ymin": {"temperature": "300 K"}},
    )
    scene = with_liquids(scene_of(Solver().solve(case).snapshot), case)
    assert scene.liquids == (("drink",) if level else ())
    assert not level or scene.points[scene.source < 0, 1].max() == pytest.approx(level, abs=1e-5)
