"""Heat across faces whose meshes do not match."""

import math

import numpy as np
import pytest

import simmerx
from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.readers.gmsh_model import read_model
from simmerx.solvers.solver import Solver
from support.imports import bricks, deck, drawing
from support.mpi import on_ranks


def meshed_apart(path, parts, order=1):
    """A deck of parts that are each meshed on their own. `parts` maps a name to a size and a function that draws."""
    lines, nodes, cells = [], 0, 0
    for name, (size, draw) in parts.items():
        with gmsh_session() as gmsh:
            draw(gmsh.model.occ)
            gmsh.model.occ.synchronize()
            set_options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeMin": size})
            gmsh.model.mesh.generate(dimension := gmsh.model.getDimension())
            gmsh.model.mesh.setOrder(order)
            raw = read_model(gmsh)
        table = np.vstack([block.nodes for block in raw.blocks if block.dimension == dimension]) + nodes + 1
        lines += ["*NODE", *(", ".join(map(str, [nodes + n, *at])) for n, at in enumerate(raw.points.tolist(), 1))]
        lines.append(f"*ELEMENT, TYPE=DC{dimension}D{table.shape[1]}, ELSET={name}")
        lines += [", ".join(map(str, [cells + n, *row])) for n, row in enumerate(table.tolist(), 1)]
        nodes, cells = nodes + len(raw.points), cells + len(table)
    path.write_text("\n".join(lines) + "\n")
    return path


def two_parts(path, first, second, geometry=None, **sections):
    """Regions a and b, of these conductivities."""
    return simmerx.Case(
        geometry={"file": path, "unit": "m", "fit": "1 mm"} | (geometry or {}),
        materials={
            name: {"conductivity": k, "density": 1, "specific_heat": 1}
            for name, k in zip("ab", (first, second), strict=True)
        },
        regions={name: {"material": name} for name in "ab"},
        **sections,
    )


HELD = {"xmin": {"temperature": "400 K"}, "xmax": {"temperature": "300 K"}}
FLOW = {"flow": {"heat_flow": "xmin"}}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    """Unit cubes along x, with cells of different sizes."""
    parts = {
        "a": (0.3, lambda occ: occ.addBox(0, 0, 0, 1, 1, 1)),
        "b": (0.45, lambda occ: occ.addBox(1, 0, 0, 1, 1, 1)),
    }
    return meshed_apart(tmp_path_factory.mktemp("ties") / "cubes.inp", parts)


@pytest.fixture(scope="module")
def stepped(tmp_path_factory):
    """On a unit cube, a block that covers 0.3 of its face."""
    parts = {
        "a": (0.4, lambda occ: occ.addBox(0, 0, 0, 1, 1, 1)),
        "b": (0.3, lambda occ: occ.addBox(1, 0.4, 0.2, 1, 0.6, 0.5)),
    }
    return meshed_apart(tmp_path_factory.mktemp("ties") / "stepped.inp", parts)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("conductivity", [3, [3, 1, 7]])
def test_a_linear_field_passes_exactly(cubes, order, conductivity):
    probes = {f"T{n}": {"at": at} for n, at in enumerate([(0.99, 0.3, 0.6), (1.01, 0.7, 0.2), (1.5, 0.5, 0.5)])}
    held = {"exterior": {"temperature": "300 + 20*x + 30*y - 10*z"}}
    case = two_parts(cubes, conductivity, conductivity, mesh={"order": order}, boundaries=held, outputs=probes)
    result = Solver().solve(case)
    for name, probe in probes.items():
        assert result.outputs[name] == pytest.approx(300 + np.dot([20, 30, -10], probe["at"]), abs=1e-8)


@pytest.mark.parametrize("conductance", [None, 0.5, 1e12])
def test_resistances_add_up_whatever_the_contrast(cubes, conductance):
    contacts = {"joint": {"between": ["b", "a"], "conductance": conductance}} if conductance else {}
    outputs = FLOW | ({"across": {"heat_flow": "joint"}, "area": {"area": "joint"}} if conductance else {})
    result = Solver().solve(two_parts(cubes, 400, 0.03, boundaries=HELD, contacts=contacts, outputs=outputs))
    expected = 100 / (1 / 400 + 1 / 0.03 + 1 / (conductance or math.inf))
    assert result.outputs["flow"] == pytest.approx(expected, rel=1e-8)
    assert result.ledger.imbalance < 1e-9 and not result.warnings
    if conductance:
        assert (result.outputs["across"], result.outputs["area"]) == pytest.approx((-expected, 1), rel=1e-8)


def test_conductivity_and_conductance_may_follow_the_temperature(cubes):
    """With k = T/100 and h = T/50 at the mean of the faces, each drop in T² is 200, 100 and 200 times the flux."""
    contacts = {"joint": {"between": ["a", "b"], "conductance": "T/50"}}
    result = Solver().solve(two_parts(cubes, "T/100", "T/100", boundaries=HELD, contacts=contacts, outputs=FLOW))
    assert result.outputs["flow"] == pytest.approx((400**2 - 300**2) / 500, rel=1e-5)


def test_a_law_acts_on_just_the_share_of_a_face_that_is_open(stepped):
    """T = 400 − 50 x holds in both parts only if the open faces at x = 1 pass the same 100 W/m² as the tie."""
    step = {"step": {"where": {"x": 1}, "convection": {"h": 2, "ambient": "300 K"}}}
    outputs = FLOW | {"open": {"area": "step"}, "lost": {"heat_flow": "step"}, "T": {"at": [1, 0.39, 0.3]}}
    for h in (2, "2 + 0*y"):
        step["step"]["convection"]["h"] = h
        result = Solver().solve(two_parts(stepped, 2, 2, boundaries=HELD | step, outputs=outputs))
        expected = {"flow": 100, "open": 0.7, "lost": -70, "T": 350}
        assert result.outputs == pytest.approx(expected, rel=1e-9 if h == 2 else 0.02)


def disc(occ, radius, dimension):
    if dimension == 2:
        return 2, occ.addDisk(0, 0, 0, radius, radius)
    return 3, occ.addCylinder(0, 0, 0, 0, 0, 0.5, radius)


def rod_in_tube(path, size, dimension, order=2, gap=0.0):
    """A rod of radius 1 in a tube of radius 2; in 3D, 0.5 long."""
    parts = {
        "a": (0.77 * size, lambda occ: disc(occ, 1 - gap, dimension)),
        "b": (size, lambda occ: occ.cut([disc(occ, 2, dimension)], [disc(occ, 1, dimension)])),
    }
    return meshed_apart(path, parts, order)


def fused_rod_in_tube(path, size, dimension, order):
    with drawing(path, options={"Mesh.MeshSizeMax": size, "Mesh.MeshSizeMin": size}) as gmsh:
        occ = gmsh.model.occ
        both, (rod,) = occ.fragment([disc(occ, 2, dimension)], [disc(occ, 1, dimension)])[1]
        occ.synchronize()
        gmsh.model.addPhysicalGroup(dimension, [rod[1]], name="a")
        gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in both if tag != rod[1]], name="b")
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
    return path


def rod_error(path, dimension, **sections):
    """In a gradient of 10 K/m, a rod that conducts 5 times as well as what is around it has one of 10 × 2/(1 + 5)."""
    # Beyond the rod the field is a dipole's, which is also right on the ends of both parts.
    held = {"exterior": {"temperature": "300 + 10*x*(1 - (2/3)/max(x^2 + y^2, 1))"}}
    places = [(r, r * math.cos(n), r * math.sin(n)) for n in range(12) for r in (0.95, 1.05)]
    probes = {f"T{n}": {"at": [x, y, 0.25][:dimension]} for n, (_, x, y) in enumerate(places)}
    result = Solver().solve(two_parts(path, 5, 1, boundaries=held, outputs=probes, **sections))
    exact = [300 + 10 * x * (1 - 2 / 3 / max(r**2, 1)) for r, x, _ in places]
    return np.sqrt(np.mean((np.array(list(result.outputs.values())) - exact) ** 2))


@pytest.mark.parametrize(
    ("dimension", "order", "sizes"), [(2, 2, (0.4, 0.1)), (2, 1, (0.2, 0.07)), (3, 2, (0.5, 0.25))]
)
def test_a_curved_tie_converges_as_a_fused_mesh_does(tmp_path, dimension, order, sizes):
    tied, fused = (
        np.array(
            [
                rod_error(make(tmp_path / f"{size}.{end}", size, dimension, order), dimension, mesh={"order": order})
                for size in sizes
            ]
        )
        for make, end in ((rod_in_tube, "inp"), (fused_rod_in_tube, "msh"))
    )
    assert (tied < 1.5 * fused).all()
    assert tied[1] < tied[0] / 2


def test_a_contact_bridges_a_clearance_that_the_fit_does_not(tmp_path):
    """The rod's 2 W/m cross 2π × 0.98 m of contact, whose drop is far above that within the parts."""
    path = rod_in_tube(tmp_path / "loose.inp", 0.4, 2, gap=0.02)
    sections = {
        "boundaries": {"rest": {"temperature": "300 K"}},
        "heaters": {"rod": {"on": "a", "power": 2}},
        "outputs": {"T": {"mean": "a"}},
    }
    contacts = {"gap": {"between": ["a", "b"], "conductance": 0.1}}
    result = Solver().solve(two_parts(path, 1e5, 1e5, contacts=contacts, **sections))
    assert result.outputs["T"] - 300 == pytest.approx(2 / (0.1 * math.tau * 0.98), rel=1e-3)


def test_an_axisymmetric_tie_carries_the_radius(tmp_path):
    parts = {
        "a": (0.2, lambda occ: occ.addRectangle(1, 0, 0, 1, 1)),
        "b": (0.3, lambda occ: occ.addRectangle(2, 0, 0, 1, 1)),
    }
    path = meshed_apart(tmp_path / "pipes.inp", parts)
    contacts = {"joint": {"between": ["a", "b"], "conductance": 4}}
    case = two_parts(path, 2, 5, {"axisymmetric": True}, boundaries=HELD, contacts=contacts, outputs=FLOW)
    expected = 100 * math.tau / (math.log(2) / 2 + 1 / (4 * 2) + math.log(1.5) / 5)
    assert Solver().solve(case).outputs["flow"] == pytest.approx(expected, rel=1e-5)


def two_decks_of_bricks(path, joint):
    """Two bricks, then four smaller ones beyond them in x, with a surface on each side of where they meet."""
    (first, lower), (second, upper) = bricks(1, 2, 1), bricks(1, 2, 2)
    points = np.vstack([first * [1, 0.5, 1], second * [1, 0.5, 0.5] + [1, 0, 0]])
    sets = (
        "*ELSET, ELSET=a\n1, 2\n*ELSET, ELSET=b\n3, 4, 5, 6\n*SURFACE, NAME=end\na, S4\n*SURFACE, NAME=start\nb, S6\n"
    )
    path.write_text(deck(points, np.vstack([lower, upper + len(first)]), rest=sets + joint))
    return path


@pytest.mark.parametrize("card", ["*TIE, NAME=glue", "*CONTACT PAIR, INTERACTION=press"])
def test_an_abaqus_deck_ties_its_own_surfaces(tmp_path, card):
    path = two_decks_of_bricks(tmp_path / "tied.inp", f"{card}\nstart, END\n")
    result = Solver().solve(two_parts(path, 1, 3, {"fit": None}, mesh={"refine": 1}, boundaries=HELD, outputs=FLOW))
    assert result.outputs["flow"] == pytest.approx(75, rel=1e-9)
    assert ["no resistance" in each for each in result.warnings] == [True] * ("PAIR" in card)


def test_the_parts_of_a_mesh_stay_apart_unless_something_joins_them(tmp_path):
    path = two_decks_of_bricks(tmp_path / "apart.inp", "")
    result = Solver().solve(two_parts(path, 1, 3, {"fit": None}, boundaries=HELD, outputs=FLOW))
    assert result.outputs["flow"] == pytest.approx(0, abs=1e-9)
    assert len(result.warnings) == 1 and "'a' and 'b' touch" in result.warnings[0]


def test_a_tie_within_one_fluid_is_refused(cubes):
    case = two_parts(cubes, 1, 1, boundaries=HELD).with_values(
        {"regions.b.material": "a", "regions.a.velocity": [0, 0, 0], "regions.b.velocity": [0, 0, 0]}
    )
    with pytest.raises(simmerx.InputError, match="the fluid needs shared faces"):
        Solver().prepare(case)


def outputs_on_these_ranks(stepped, rod):
    step = {"step": {"where": {"x": 1}, "convection": {"h": 7, "ambient": "air"}}}
    outputs = FLOW | {
        "T": {"mean": "b"},
        "air": {"mean": "air"},
        "across": {"heat_flow": "joint"},
        "A": {"area": "joint"},
    }
    sections = {
        "boundaries": HELD | step,
        "contacts": {"joint": {"between": ["a", "b"], "conductance": 50}},
        "nodes": {"air": {"capacity": 1}},
        "outputs": outputs,
    }
    cases = [
        two_parts(stepped, "T/100", 2, **sections),
        two_parts(stepped, 1, 2, time={"end": 0.2, "step": 0.05, "initial": "320 K"}, **sections),
    ]
    results = [Solver().solve(case) for case in cases]
    assert all(result.ledger.imbalance < 1e-7 for result in results)
    return [*(value for result in results for value in result.outputs.values()), rod_error(rod, 2, mesh={"refine": 1})]


def test_ties_are_the_same_on_three_ranks(stepped, tmp_path):
    rod = rod_in_tube(tmp_path / "rod.inp", 0.5, 2)
    serial = outputs_on_these_ranks(stepped, rod)
    assert on_ranks(3, outputs_on_these_ranks, stepped, rod) == pytest.approx(serial, rel=1e-6, abs=1e-7)
