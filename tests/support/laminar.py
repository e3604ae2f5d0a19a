"""Cases of laminar flow, and the curved and slanted shapes that they need."""

import math

import gmsh

import simmerx
from simmerx import Case
from support.cases import UNIT, block, held

FLUID = UNIT | {"viscosity": 1}
SQUARE = [[0, 1], [0, 1]]
SLANT = 0.4  # radians


def laminar(spans=SQUARE, material=FLUID, size=None, region=None, **sections):
    return block(spans, material, size, region={"flow": "laminar"} | (region or {}), **sections)


def buoyant(rayleigh, prandtl=0.71, spans=SQUARE, **sections):
    """For a difference of 1 K over a length of 1 m."""
    geometry = {"up": "xyz"[len(spans) - 1], "gravity": 1e3 * rayleigh * prandtl} | sections.pop("geometry", {})
    return laminar(spans, UNIT | {"viscosity": prandtl, "expansion": 1e-3}, geometry=geometry, **sections)


def inflow(kelvin=300, **rate):
    return {"inflow": {"temperature": f"{kelvin} K", **rate}}


def _name(**groups):
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)], name="body")
    curves = sorted((tag for _, tag in gmsh.model.getEntities(1)), key=lambda tag: gmsh.model.occ.getMass(1, tag))
    for name, pick in groups.items():
        gmsh.model.addPhysicalGroup(1, pick(curves), name=name)


@simmerx.register_shape
def annulus():
    """From a radius of 1 to one of 2."""
    occ = gmsh.model.occ
    occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
    _name(inner=lambda curves: curves[:1], outer=lambda curves: curves[1:])


@simmerx.register_shape
def slanted_channel():
    """2 long and 1 wide, turned about its corner at the origin."""
    occ = gmsh.model.occ
    occ.rotate([(2, occ.addRectangle(0, 0, 0, 2, 1))], 0, 0, 0, 0, 0, 1, SLANT)
    _name(floor=lambda _: [1], outlet=lambda _: [2], top=lambda _: [3], inlet=lambda _: [4])


def slanted(along, across):
    return [along * math.cos(SLANT) - across * math.sin(SLANT), along * math.sin(SLANT) + across * math.cos(SLANT)]


def drawn(shape, size, **sections):
    return Case(
        geometry={"shape": shape},
        mesh={"size": size},
        materials={"stuff": FLUID},
        regions={"body": {"material": "stuff", "flow": "laminar"}},
        **sections,
    )


def turning_cylinder(size, outer, **sections):
    """The inner wall of the annulus turns at 1 rad/s."""
    boundaries = {"inner": {"wall_velocity": ["-y", "x"], "temperature": "301 + x/2"}, "outer": outer | held(300)}
    return drawn("annulus", size, boundaries=boundaries, **sections)
