"""Each appliance's volumes and areas against their formulas, and the dimensions that are refused."""

from math import acos, hypot, pi, radians, sin, sqrt, tan

import pytest
from scipy.special import ellipe

from simmerx import InputError
from simmerx.model.sections.geometry import read_geometry
from support.geometry import areas, domain_of, exterior_area, unknowns, volumes
from support.shapes import BATHER, FITTINGS, KETTLE, PAN, TANK, TUBS, WASHER, without


def measured(geometry, **options):
    domain = domain_of(geometry, **options)
    shape = read_geometry(geometry)
    assert (domain.region_names, tuple(domain.boundaries)) == (shape.region_names(), shape.boundary_names())
    assert all(len(facets) for facets in domain.boundaries.values())
    assert not domain.warnings
    if shape.axis_count == 3 and not options:
        assert unknowns(domain) < 42_000
    return volumes(domain) | areas(domain) | {"exterior": exterior_area(domain)}


def agree(found, tolerance=0.005, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("options", [{}, {"mesh": {"size": 0.015}}])
@pytest.mark.parametrize("dimension", [2, 3])
def test_pan(dimension, options):
    agree(
        measured(PAN | {"dimension": dimension}, **options),
        1e-3,
        first=pi * 0.11**2 * 0.0075,
        second=pi * 0.11**2 * 0.0025 + pi * (0.11**2 - 0.1**2) * 0.1,
        ring=pi * (0.06**2 - 0.04**2),
        underside=pi * (0.11**2 - 0.06**2 + 0.04**2),
        cooking_surface=pi * 0.1**2,
        inner_wall=2 * pi * 0.1 * 0.1,
        rim=pi * (0.11**2 - 0.1**2),
        outer_wall=2 * pi * 0.11 * 0.11,
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_clad_plate_on_a_smaller_disc(dimension):
    layers = [{"region": name, "thickness": t} for name, t in (("steel", 1e-4), ("core", 2e-3), ("steel", 1e-4))]
    base = {"region": "disc", "radius": 0.07, "thickness": 0.004}
    agree(
        measured(without(PAN, "wall") | {"layers": layers, "base": base, "ring": [0, 0.05], "dimension": dimension}),
        1e-3,
        steel=pi * 0.1**2 * 2e-4,
        disc=pi * 0.07**2 * 0.004,
        ring=pi * 0.05**2,
        underside=pi * (0.1**2 - 0.05**2) + 2 * pi * 0.07 * 0.004,
        outer_wall=2 * pi * 0.1 * 0.0022,
    )


def test_kettle():
    radius, slant = (lambda y: 0.08 - y / tan(radians(80))), 1 / sin(radians(80))
    found = measured(KETTLE)
    outside = (0.001 + 0.004 + 0.002) * slant
    agree(
        found,
        1e-9,
        wall=pi * (radius(0) + radius(0.2) + 0.001 * slant) * 0.2 * slant * 0.001,
        gap=pi * (radius(0) + radius(0.2) + 0.006 * slant) * 0.2 * slant * 0.004,
        base=pi * (0.08 + outside) ** 2 * 0.003,
        lid=pi * (radius(0.2) + outside) ** 2 * 0.002,
        wetted=pi * 0.08**2 + pi * (radius(0) + radius(0.12)) * 0.12 * slant,
        dry=pi * radius(0.2) ** 2 + pi * (radius(0.12) + radius(0.2)) * 0.08 * slant,
        ring=pi * (0.06**2 - 0.04**2),
        inner_base=pi * 0.08**2,
        inner_lid=pi * radius(0.2) ** 2,
        exterior=sum(found[name] for name in ("wetted", "dry", "ring", "underside", "outer_wall", "top")),
    )


def test_kettle_of_side_and_lid_only():
    bare = without(KETTLE, "base", "ring", "second_wall", "fill", "angle") | {"top_radius": 0.05}
    agree(measured(bare), 1e-9, wetted=pi * 0.13 * hypot(0.03, 0.2), dry=pi * 0.05**2)
    assert read_geometry(bare).water_volume == pytest.approx(pi * 0.2 * (0.08**2 + 0.08 * 0.05 + 0.05**2) / 3)
    assert read_geometry(bare | {"top_radius": 0.08, "volume": "1 L"}).water_level == pytest.approx(1e-3 / pi / 0.08**2)
    assert read_geometry(bare | {"volume": "1 L"}).water_volume == pytest.approx(1e-3)


@pytest.mark.parametrize("flow", [False, True])
def test_tank(flow):
    def can(radius, height):
        return pi * radius**2 * height

    agree(
        measured(TANK, flow=flow),
        1e-9,
        water=can(0.28, 0.9),
        wall=can(0.282, 0.904) - can(0.28, 0.9) - can(0.02, 0.002),
        insulation=can(0.322, 1.054) - can(0.282, 0.904) - can(0.02, 0.1),
        casing=can(0.323, 1.056) - can(0.322, 1.054) - can(0.02, 0.001),
        side=2 * pi * 0.323 * 1.056,
        top=pi * (0.323**2 - 0.02**2),
        bottom=pi * 0.323**2,
        inlet=pi * 0.02**2,
        outlet=pi * 0.28**2,
        wetted=2 * pi * 0.28 * 0.9 + pi * (0.28**2 - 0.02**2),
    )


def test_bare_column_of_water():
    bare = without(TANK, "wall", "insulation", "casing") | {"inlet": {"end": "top"}}
    agree(measured(bare), 1e-9, inlet=pi * 0.28**2, outlet=pi * 0.28**2, side=2 * pi * 0.28 * 0.9)


@pytest.mark.parametrize("fill", [0.01, 0.12, 0.25, 0.495])
def test_washer(fill):
    def wet(radius, length, ends):
        angle = 2 * acos(max(-1, min(1, (0.25 - fill) / radius)))
        return radius * angle * length + ends * radius**2 * (angle - sin(angle)) / 2

    found = measured(WASHER | {"fill": fill})
    agree(
        {"drum_wetted": 0} | found,
        tub=pi * (0.254**2 * 0.408 - 0.25**2 * 0.4),
        drum=pi * (0.2306**2 * 0.3006 - 0.23**2 * 0.3),
        wetted=wet(0.25, 0.4, 2),
        dry=2 * pi * 0.25 * 0.65 - wet(0.25, 0.4, 2),
        drum_wetted=wet(0.23, 0.3, 1) + wet(0.2306, 0.3006, 1),
    )
    assert found["lower"] + found["upper"] == pytest.approx(2 * pi * 0.254 * (0.254 + 0.408), rel=0.005)
    assert found["lower"] / found["upper"] == pytest.approx(found["wetted"] / found["dry"], rel=0.02)


def test_washer_is_filled_by_volume():
    half = read_geometry(without(WASHER, "fill") | {"volume": pi * 0.25**2 * 0.4 / 2})
    assert (half.water_level, half.water_surface, half.up_axis) == (pytest.approx(0.25), pytest.approx(0.2), "z")


ROUND = 0.9 * 0.6 + pi * 0.3**2
TUB_FORMULAS = {
    "rectangle": {"water": 0.9, "side": 4.2},
    "ellipse": {"water": pi * 0.75 * 0.3, "side": 3 * ellipe(1 - 0.4**2)},
    "rounded_rectangle": {"water": 0.9 - (4 - pi) * 0.15**2, "side": 4.2 - (8 - 2 * pi) * 0.15},
    "cuboid": {"water": 0.45, "surface": 0.9, "floor": 0.9, "side": 2.1},
    "round_ended": {"water": ROUND * 0.5, "surface": ROUND, "floor": ROUND, "side": (1.8 + pi * 0.6) * 0.5},
    "prismoid": {
        "water": 0.5 * (0.9 + 4 * 1.35 * 0.5 + 0.48) / 6,
        "surface": 0.9,
        "floor": 0.48,
        "side": 2.7 * hypot(0.1, 0.5) + 1.0 * hypot(0.15, 0.5),
    },
    "half_cylinder": {"water": pi * 0.09 * 0.75, "surface": 0.9, "side": pi * 0.3 * 1.5 + pi * 0.09},
    "capsule": {"water": pi * 0.09 * (0.45 + 0.2), "surface": ROUND, "side": pi * 0.3 * 0.9 + 2 * pi * 0.09},
}


@pytest.mark.parametrize("options", [{}, {"flow": True, "mesh": {"size": 0.1}}])
@pytest.mark.parametrize("form", TUBS)
def test_bathtub(form, options):
    agree(measured(TUBS[form], **options), **TUB_FORMULAS[form])
    basin = read_geometry(TUBS[form]).basin
    assert (basin.volume or basin.surface) == pytest.approx(TUB_FORMULAS[form]["water"])


@pytest.mark.parametrize("flow", [False, True])
def test_plan_with_fittings(flow):
    agree(
        measured(TUBS["ellipse"] | FITTINGS | BATHER, flow=flow),
        water=pi * (0.75 * 0.3 - 0.02**2 - 0.03**2 - 0.1**2) - 0.6 * 0.2,
        tap=2 * pi * 0.02,
        overflow=2 * pi * 0.03,
        bather=1.2 + 2 * pi * 0.1,
    )


@pytest.mark.parametrize("options", [{}, {"flow": True, "mesh": {"size": 0.1}}])
def test_bath_with_wall_and_fittings(options):
    t = 0.005
    agree(
        measured(TUBS["capsule"] | FITTINGS | BATHER | {"wall": {"thickness": t}}, **options),
        water=pi * 0.09 * 0.65 - pi * 0.01 * (0.6 + 0.4 / 3),
        wall=pi * (0.3 + t) ** 2 * (0.45 + 2 * (0.3 + t) / 3) - pi * 0.09 * 0.65,
        surface=ROUND - pi * (0.02**2 + 0.03**2),
        tap=pi * 0.02**2,
        overflow=pi * 0.03**2,
        bather=2 * pi * 0.1 * 0.8,
        wetted=TUB_FORMULAS["capsule"]["side"],
        side=pi * (0.3 + t) * (0.9 + 2 * (0.3 + t)),
        rim=t * (1.8 + pi * (0.6 + t)),
    )


def test_wall_is_mitred_at_edges():
    t, grow = 0.01, (lambda run: 0.02 * sqrt(1 + (run / 0.5) ** 2))
    walled = {"wall": {"thickness": t}}
    agree(measured(TUBS["cuboid"] | walled), 1e-9, wall=1.52 * 0.62 * 0.51 - 0.45, floor=1.52 * 0.62, wetted=3)
    agree(measured(TUBS["prismoid"] | walled), 1e-6, rim=(1.5 + grow(0.15)) * (0.6 + grow(0.1)) - 0.9)


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (PAN | {"ring": [0.06, 0.04]}, "ring.*inner radius"),
        (PAN | {"base": {"region": "disc", "radius": 0.05, "thickness": 0.004}}, "ring.*radius 0.05"),
        (PAN | {"base": {"region": "disc", "radius": 0.2, "thickness": 0.004}}, "base.*beyond"),
        (PAN | {"layers": []}, "layers.*empty"),
        (KETTLE | {"angle": "45 deg"}, "angle.*closes at a height of 0.08"),
        (KETTLE | {"angle": 80}, "80 deg"),
        (KETTLE | {"fill": 0.3}, "fill.*overflows"),
        (without(KETTLE, "base"), "base.*ring"),
        (TANK | {"inlet": {"end": "top", "radius": 0.3}}, "inlet.radius.*beyond"),
        (TANK | {"inlet": {"end": "bottom"}}, "opposite ends"),
        (WASHER | {"fill": 0.6}, "fill.*partly"),
        (without(WASHER, "fill") | {"volume": "100 L"}, "volume.*78.54 L"),
        (WASHER | {"drum": WASHER["tub"]}, "drum.radius.*fit"),
        (TUBS["ellipse"] | {"tap": {"at": [0.7, 0.25], "radius": 0.02}}, "tap is outside the tub"),
        (TUBS["cuboid"] | {"tap": {"at": [0.74, 0], "radius": 0.02}}, "tap is outside the tub"),
        (TUBS["cuboid"] | FITTINGS | {"overflow": FITTINGS["tap"]}, "overflow touches the tap"),
        (TUBS["rectangle"] | BATHER | {"tap": {"at": [0.39, 0], "radius": 0.02}}, "bather touches the tap"),
        (TUBS["capsule"] | {"bather": {"length": 1, "radius": 0.2}}, "wholly within"),
        (TUBS["cuboid"] | {"depth": 0.5}, "as fill"),
        (TUBS["capsule"] | {"fill": 0.2}, "no effect"),
        (TUBS["capsule"] | {"length": 0.5}, "overall length"),
    ],
)
def test_impossible_dimensions_are_refused(geometry, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        read_geometry(geometry)
