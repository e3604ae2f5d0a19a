"""A mesh moved to other dimensions keeps its topology, and fits them."""

import numpy as np
import pytest

from simmerx.meshes.build import build_domain
from simmerx.meshes.morphing.morph import morphed_mesh
from simmerx.runtime.mpi import world
from support.geometry import areas, bare_case, volumes
from support.mpi import on_ranks
from support.shapes import BATHER, FITTINGS, KETTLE, PAN, TANK, TUBS, WASHER, blocks

CHANGES = [
    (blocks(("a", [0, 1], [0, 1]), ("b", [0, 0.3], [0, 0.5])), None, {"blocks.1.x": [0, 0.6]}),
    (PAN, None, {"layers.0.thickness": 0.003, "ring": [0.02, 0.07], "radius": 0.13}),
    (PAN | {"dimension": 3}, 0.03, {"radius": 0.12, "wall.thickness": 0.002}),
    (KETTLE, None, {"angle": "72 deg", "height": 0.15, "fill": 0.05}),
    (TANK, 0.05, {"radius": 0.33, "insulation.top": 0.03}),
    (WASHER, 0.07, {"fill": 0.14, "tub.length": 0.45, "tub.radius": 0.26}),
    (TUBS["ellipse"] | FITTINGS | BATHER, None, {"length": 1.6, "tap.at": [-0.62, 0.01]}),
    (TUBS["prismoid"] | FITTINGS, 0.15, {"floor_width": 0.5, "fill": 0.45}),
    (TUBS["capsule"] | BATHER | {"wall": {"thickness": 0.01}}, 0.15, {"width": 0.66, "bather.length": 0.85}),
]


def check_morph(geometry, size, values):
    like = bare_case(geometry, mesh={"size": size})
    case = like.with_values({f"geometry.{key}": value for key, value in values.items()})
    reference, moved, fresh = (
        build_domain(*each) for each in ((like, world()), (case, world(), like), (case, world()))
    )
    assert np.array_equal(moved.mesh.geometry.dofmaps[0], reference.mesh.geometry.dofmaps[0])
    assert volumes(moved) | areas(moved) == pytest.approx(volumes(fresh) | areas(fresh), rel=2e-3)
    return True


@pytest.mark.parametrize(("geometry", "size", "values"), CHANGES)
def test_a_morphed_mesh_fits(geometry, size, values):
    assert check_morph(geometry, size, values)


def test_a_morphed_mesh_is_shared_out_alike():
    assert on_ranks(2, check_morph, *CHANGES[1])


@pytest.mark.parametrize(
    ("geometry", "size", "key"), [(PAN, None, "radius"), (TUBS["capsule"] | FITTINGS, 0.2, "width")]
)
def test_a_tiny_change_moves_the_nodes_a_tiny_way(geometry, size, key):
    like = bare_case(geometry, mesh={"size": size})
    moved, reference = morphed_mesh(like.with_values({f"geometry.{key}": geometry[key] + 1e-6}), like)
    assert 4e-7 < np.abs(moved.points - reference.points)[reference.cells].max() < 2e-6


@pytest.mark.parametrize(
    ("geometry", "values"),
    [
        (PAN, {"geometry.wall": None}),
        (PAN, {"geometry.ring": [0.04, 0.105]}),
        (KETTLE, {"geometry.fill": 0.2}),
        (PAN, {"mesh.size": 0.01}),
    ],
)
def test_another_layout_gets_a_fresh_mesh(geometry, values):
    like = bare_case(geometry)
    case = like.with_values(values)
    assert morphed_mesh(case, like) is None
    assert areas(build_domain(case, world(), like)) == areas(build_domain(case, world()))
