"""Assemblies as CAD programs write them: with fits, clearances and overlaps."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import simmerx
from simmerx.meshes.readers.cad import meshing
from simmerx.solvers.solver import Solver
from support.geometry import volumes
from support.imports import drawing, read, refusal

INPUTS = Path(__file__).parents[1] / "inputs"
COARSE = {"mesh": {"size": "10 mm"}}
BASE = (0, 0, 0, 20, 20, 5)

pytestmark = pytest.mark.usefixtures("readers_in_this_process")


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_case_meets_what_its_comments_expect(path):
    text, result = path.read_text(), Solver().solve(simmerx.load(path))
    for name, value, tolerance in re.findall(r"^# expect (\w+) (\S+) (\S+)", text, re.M):
        assert result.outputs[name] == pytest.approx(float(value), abs=float(tolerance))
    for pattern in re.findall(r"^# say (.+)", text, re.M):
        assert re.search(pattern, result.warnings[0])
    assert result.ledger.imbalance < 1e-8


def assembly(path, seed, misfit):
    """A block with a bore, a sleeve in that, a pin in the sleeve, and a second block on top; in mm.

    With `misfit`, each part is moved and resized by 1 µm to 0.1 mm against the one that holds it.
    """
    sizes, offsets = np.random.default_rng(seed), np.random.default_rng([seed, 1])

    def offset():
        return misfit * offsets.choice([-1, 1]) * 10 ** offsets.uniform(-3, -1)

    def shift():
        angle = offsets.uniform(0, math.tau)
        return offset() * np.array([math.cos(angle), math.sin(angle)])

    length, bore, wall = sizes.uniform(20, 30), sizes.uniform(5, 7), sizes.uniform(1.5, 2.5)
    centre = np.array([12.0, 12.0])
    with drawing(path) as gmsh:
        occ = gmsh.model.occ

        def rod(start, end, at, radius):
            return [(3, occ.addCylinder(start, *at, end - start, 0, 0, radius))]

        occ.cut([(3, occ.addBox(0, 0, 0, length, 24, 24))], rod(-1, 40, centre, bore))
        centre, start = centre + shift(), offset()
        occ.cut(rod(start, start + length, centre, bore + offset() / 2), rod(-1, 40, centre, bore - wall))
        rod(-sizes.uniform(0, 5), length + offset(), centre + shift(), bore - wall + offset() / 2)
        occ.addBox(offset(), offset(), 24 + offset(), length * sizes.uniform(0.4, 1), 24, 6)
    return path


def rises(path):
    """The pin is heated and the upper block cooled, so all the heat crosses every joint."""
    case = simmerx.Case(
        geometry={"file": path},
        mesh={"size": "4 mm"},
        regions={"*": {"material": "aluminium"}, "2": {"material": "brass"}},
        heaters={"pin": {"on": "3", "power": 100}},
        boundaries={"zmax": {"convection": {"h": 20_000, "ambient": "300 K"}}},
        outputs={f"T{part}": {"mean": str(part)} for part in (1, 2, 3, 4)},
    )
    found = Solver().solve(case)
    assert found.ledger.imbalance < 1e-6
    assert not any("nearly" in each or "line" in each for each in found.warnings), found.warnings
    return np.array(list(found.outputs.values())) - 300


@pytest.mark.parametrize("seed", range(3))
def test_a_misfit_assembly_meshes_and_conducts_as_the_ideal_one(tmp_path, seed):
    ideal, real = (rises(assembly(tmp_path / f"{misfit}.step", seed, misfit)) for misfit in (0, 1))
    assert real == pytest.approx(ideal, rel=0.01)


def boxes(path, *corners_and_sides):
    with drawing(path) as gmsh:
        for each in corners_and_sides:
            gmsh.model.occ.addBox(*each)
    return path


def joints(domain):
    return {(each.first, each.second): (each.kind, round(1e6 * each.area, 6)) for each in domain.assembly.joints}


def test_the_table_tells_each_kind_of_joint(tmp_path):
    parts = [
        (0, 0, 5, 4, 4, 4),
        (6, 0, 5.05, 3, 3, 3),
        (12, 0, 5.4, 3, 3, 3),
        (20, 10, 5, 4, 4, 4),
        (-4.01, 10, 5, 4, 4, 4),
    ]
    domain = read(boxes(tmp_path / "kinds.step", BASE, *parts), sections=COARSE)
    kinds = [("fused", 16), ("tied", 9), ("not joined", 0), ("line or point", 0), ("line or point", 0)]
    assert joints(domain) == {("1", str(part)): kind for part, kind in enumerate(kinds, 2)}
    line, near, bridged = domain.warnings
    assert "'1' and '5'" in line and "'1' and '6'" in line and "along a line" in line
    assert near.startswith("'1' and '4' (0.4 mm) nearly touch")
    assert bridged.startswith("'1' and '3' (0.05 mm) are apart")


def test_the_fit_says_what_touches(tmp_path):
    path = boxes(tmp_path / "gap.step", BASE, (5, 5, 5.3, 5, 5, 5))
    wide, tight = (read(path, fit=fit, sections=COARSE) for fit in ("0.4 mm", "0.01 mm"))
    assert joints(wide) == {("1", "2"): ("tied", 25)}
    assert not (wide.warnings or tight.warnings or joints(tight))


def test_a_gap_that_holds_a_pad_is_not_shorted(tmp_path):
    domain = read(boxes(tmp_path / "pad.step", BASE, (5, 5, 5, 5, 5, 0.1), (0, 0, 5.1, 20, 20, 5)), sections=COARSE)
    assert joints(domain) == {("1", "2"): ("fused", 25), ("2", "3"): ("fused", 25)}


def test_a_misfit_is_tied_while_the_rest_is_fused_and_its_deep_overlap_is_cut_out(tmp_path):
    parts = [(0, 0, -5, 20, 20, 5), (0, 0, -10, 20, 20, 5), (-0.002, 5, 3, 5.002, 5, 5)]
    domain = read(boxes(tmp_path / "sunk.step", BASE, *parts), sections=COARSE)
    assert volumes(domain)["1"] == pytest.approx((2000 - 50) * 1e-9)
    assert joints(domain) == {("1", "2"): ("fused", 400), ("2", "3"): ("fused", 400), ("1", "4"): ("tied", 55)}


def test_a_part_that_cannot_be_meshed_is_named_and_can_be_left_out(tmp_path, monkeypatch):
    real = meshing._failure

    def failing_on_the_small_one(gmsh, body):
        if gmsh.model.occ.getMass(*body) < 100:
            gmsh.model.mesh.removeElements(*body)
        return real(gmsh, body)

    monkeypatch.setattr(meshing, "_failure", failing_on_the_small_one)
    message = refusal(path := boxes(tmp_path / "bad.step", BASE, (0, 0, 5, 4, 4, 4)), sections=COARSE)
    assert "the part '2' near (0.002, 0.002, 0.007) m" in message and 'omit = ["2"]' in message
    assert read(path, omit=["2"], sections=COARSE).region_names == ("1",)


def test_only_the_part_that_failed_is_meshed_again(tmp_path, monkeypatch):
    real, meshed = meshing._mesh_surfaces, []

    def with_a_spike_at_first(gmsh, bodies, *sizes):
        real(gmsh, bodies, *sizes)
        if not meshed:  # a node of the first part goes right through its opposite face
            gmsh.model.mesh.setNode(gmsh.model.mesh.getNodes(2, 5)[0][0], [10, 10, 30], [])
        meshed.append(len(bodies))

    monkeypatch.setattr(meshing, "_mesh_surfaces", with_a_spike_at_first)
    domain = read(boxes(tmp_path / "three.step", BASE, (0, 0, 4.99, 4, 4, 4), (9, 0, 4.99, 4, 4, 4)), sections=COARSE)
    assert meshed == [3, 1]
    assert volumes(domain) == pytest.approx({"1": 2e-6, "2": 64e-9, "3": 64e-9})


def test_a_law_on_a_face_that_is_covered_all_over_is_refused(tmp_path):
    air = {"convection": {"h": 5, "ambient": "300 K"}}
    path = boxes(tmp_path / "stack.step", BASE, (0, 0, 5, 20, 20, 5))
    assert "cover all of this face" in refusal(path, boundaries={"face_6": air}, sections=COARSE)
