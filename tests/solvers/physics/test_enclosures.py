"""Radiation between faces. The published view factors and the nested spheres are in `simmerx verify`."""

import math

import pytest
from scipy.optimize import brentq

import simmerx
from simmerx import Case, InputError
from simmerx.solvers.physics.enclosures import view_factors
from support.mpi import on_ranks

SIGMA = 5.670374419e-8


def bodies(blocks, geometry=None, conductivity=1e4, **sections):
    return Case(
        geometry={
            "shape": "blocks",
            "blocks": [{"region": name, **at} for name, at in blocks.items()],
            **(geometry or {}),
        },
        materials={"solid": {"conductivity": conductivity, "density": 1000, "specific_heat": 1000}},
        regions={name: {"material": "solid"} for name in blocks},
        **sections,
    )


def solved(case):
    result = simmerx.Solver().solve(case)
    assert result.ledger.imbalance < 1e-6
    return result


def plates(dimension, emissivity=(0.8, 0.3), **sections):
    """Two plates that mirrors make endless; 1 kW/m² enters one, and the other is held."""
    span = dict.fromkeys("yz"[: dimension - 1], (0, 1))
    faces = {"a": {"where": {"x": 0.1}}, "b": {"where": {"x": 0.4}, "temperature": "300 K"}, "xmin": {"flux": 1000}}
    mirrors = [f"{axis}{end}" for axis in span for end in ("min", "max")]
    return bodies(
        {"hot": {"x": [0, 0.1], **span}, "cold": {"x": [0.4, 0.5], **span}},
        mesh={"size": 0.5},
        boundaries=faces,
        enclosures={"gap": {"emissivity": dict(zip("ab", emissivity, strict=True)), "symmetry": mirrors}},
        outputs={"T": {"mean": "a"}, "lost": {"heat_flow": "a"}, "taken": {"heat_flow": "b"}},
        **sections,
    )


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_endless_plates(dimension):
    exact = (300**4 + 1000 / SIGMA * (1 / 0.8 + 1 / 0.3 - 1)) ** 0.25
    assert solved(plates(dimension)).outputs == pytest.approx({"T": exact, "lost": -1000, "taken": -1000}, rel=1e-5)


def test_an_emissivity_that_depends_on_temperature():
    exact = brentq(lambda T: SIGMA * (T**4 - 300**4) / (4000 / T + 1 / 0.05 - 1) - 1000, 300, 3000)
    result = solved(plates(2, ("T / 4000", 0.05)))
    assert result.outputs["T"] == pytest.approx(exact, rel=1e-5) and result.summary["statistics"]["iterations"] < 25


def test_a_plate_cools_by_the_closed_form():
    case = plates(1, (1, 1), time={"end": 1000, "initial": "900 K"}).with_values({"boundaries.xmin": None})

    def clock(T):
        return 1e5 / (4 * SIGMA * 300**3) * (math.log((T + 300) / (T - 300)) + 2 * math.atan(T / 300))

    exact = brentq(lambda T: clock(T) - clock(900) - 1000, 301, 900)
    assert solved(case).outputs["T"] == pytest.approx(exact, abs=0.1)


def box(**sections):
    """A load and a baffle in a closed box of gas, in 2D."""
    blocks = {"wall": {"x": [0, 1], "y": [0, 1]}, "gas": {"x": [0.1, 0.9], "y": [0.1, 0.9]}}
    blocks |= {"load": {"x": [0.2, 0.4], "y": [0.2, 0.4]}, "baffle": {"x": [0.55, 0.6], "y": [0.1, 0.7]}}
    enclosure = {"emissivity": {"wall": 0.6, "load": 0.9, "baffle": "0.1 + T / 3000"}, "through": "gas"}
    defaults = {"boundaries": {"xmax": {"temperature": "500 K"}}, "enclosures": {"inside": enclosure}}
    defaults["outputs"] = {"T": {"mean": "load"}, "own": {"view_factor": ["load", "load"]}}
    return bodies(blocks, conductivity=0.5, mesh={"size": 0.1}, **defaults | sections)


def test_an_enclosure_at_one_temperature_exchanges_nothing():
    result = simmerx.Solver().solve(box())
    assert result.outputs == pytest.approx({"T": 500, "own": 0}, abs=1e-9)
    assert max(abs(entry.value) for entry in result.ledger.entries) < 1e-8


def heated_box():
    result = solved(box(heaters={"element": {"on": "load", "power": 500}}))
    assert sum(face["heat"] for face in result.details["enclosures.inside"]["faces"].values()) == pytest.approx(
        0, abs=1e-8
    )
    return result.outputs["T"], solved(open_pipe()).outputs["T"]


def test_one_two_and_three_ranks_agree():
    assert on_ranks(2, heated_box) == pytest.approx(heated_box(), rel=1e-8)
    assert on_ranks(3, heated_box) == pytest.approx(heated_box(), rel=1e-8)


def open_pipe(ambient="room"):
    return bodies(
        {"pipe": {"x": [0.5, 0.6], "y": [0, 1]}},
        {"axisymmetric": True},
        conductivity=1e6,
        mesh={"size": 0.1},
        nodes={"room": {}, "outside": {"temperature": "300 K"}},
        links={"wall": {"between": ["room", "outside"], "conductance": 10}},
        heaters={"element": {"on": "pipe", "power": 1000}},
        enclosures={"bore": {"emissivity": {"xmin": 1}, "ambient": ambient}},
        outputs={"T": {"mean": "xmin"}, "out": {"view_factor": ["xmin", "ambient"]}},
    )


@pytest.mark.parametrize(("ambient", "outside"), [("room", 400), ("350 K", 350)])
def test_a_pipe_radiates_through_its_ends(ambient, outside):
    escaping = math.sqrt(2) - 1
    exact = (outside**4 + 1000 / (SIGMA * math.pi * escaping)) ** 0.25
    assert solved(open_pipe(ambient)).outputs == pytest.approx({"T": exact, "out": escaping}, rel=5e-4)


def test_a_sweep_traces_its_rays_once(monkeypatch):
    calls, count = [], view_factors._Tracer.count
    monkeypatch.setattr(view_factors, "_last", {})
    monkeypatch.setattr(view_factors._Tracer, "count", lambda *given: calls.append(1) or count(*given))
    for emissivity in (0.2, 0.5):
        simmerx.solve(plates(2, (emissivity, 0.5)))
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"enclosures.gap.symmetry": None}, r"enclosures.gap: the enclosure is open, and has no ambient: 2\d"),
        ({"enclosures.twin": {"emissivity": {"a": 1}, "ambient": "300 K"}}, "faces are in enclosures.gap too"),
        ({"boundaries.a.radiation": {"emissivity": 1, "ambient": "300 K"}}, "in boundaries.a.radiation too"),
        ({"enclosures.gap.emissivity.c": 1}, "no boundary or region 'c'"),
        ({"enclosures.gap.symmetry": {"y": 0.5}}, "cuts the body"),
        ({"outputs.F": {"view_factor": ["a", "xmin"]}}, "outputs.F.view_factor"),
    ],
)
def test_a_fault_is_named(values, message):
    with pytest.raises(InputError, match=message):
        solved(plates(2).with_values(values))


def test_too_many_patches_are_refused_before_any_ray(monkeypatch):
    monkeypatch.setattr("simmerx.solvers.physics.enclosures.setup.available_memory", lambda: 1e4)
    with pytest.raises(InputError, match=r"patches: \d+ patches need about(.|\n)*Lower it to 12"):
        solved(box())


def test_an_enclosure_is_not_lumped_as_if_it_were_not_there():
    with pytest.raises(InputError, match=r"enclosures.gap: this cannot be lumped"):
        simmerx.reduce(plates(2))
