"""Laminar flows against exact solutions. Every solve also closes its ledger."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.signal import convolve2d

from support.cases import entries, held, solve
from support.laminar import FLUID, buoyant, drawn, inflow, laminar, slanted, turning_cylinder

OUT = {"outflow": True}


@pytest.mark.parametrize("revolved", [False, True])
def test_poiseuille_flow_is_exact(revolved):
    """Half a slot with its plane of symmetry, or a pipe. The mean speed is 2."""
    rate = 2 * (math.pi if revolved else 0.5)
    found = solve(
        laminar(
            [[0, 1], [0, 5]],
            FLUID | {"viscosity": 0.3, "density": 4},
            0.7,
            geometry={"axisymmetric": True} if revolved else {"depth": 0.5},
            boundaries={"ymin": inflow(mass_rate=4 * rate), "ymax": OUT, "xmin": {"slip": True}},
            outputs={
                "drop": {"pressure": "ymin"},
                "half": {"pressure": "body"},
                "top": {"speed": "body"},
                "there": {"velocity": [0.3, 4], "along": "y"},
                "mean": {"velocity": "ymax", "along": "y"},
                "rate": {"flow_rate": "ymax"},
                "T": {"spread": "body"},
            },
        )
    )
    drop, top = (8 if revolved else 3) * 0.3 * 2 * 5, 4 if revolved else 3
    exact = {"drop": drop, "half": drop / 2, "top": top, "there": top * 0.91, "mean": 2, "rate": rate, "T": 0}
    assert found.outputs == approx(exact, abs=1e-6)
    assert not found.warnings
    assert [found.units[name] for name in ("drop", "top", "rate")] == ["Pa", "m/s", "m^3/s"]


def test_a_slanted_channel_with_a_free_surface_is_exact():
    boundaries = {"inlet": inflow(rate=2), "outlet": OUT, "top": {"slip": True}, "floor": held(301)}
    outputs = {"drop": {"pressure": "inlet"}, "top": {"speed": slanted(1, 1)}}
    assert solve(drawn("slanted_channel", 0.4, boundaries=boundaries, outputs=outputs)).outputs == approx(
        {"drop": 12, "top": 3}, rel=1e-6
    )


def test_couette_flow_between_cylinders():
    outputs = {"speed": {"speed": [1.5, 0]}, "in": {"pressure": "inner"}, "out": {"pressure": "outer"}}
    coarse, fine = (solve(turning_cylinder(size, {}, outputs=outputs)).outputs for size in (0.25, 0.125))
    assert coarse["speed"] == approx((4 / 1.5 - 1.5) / 3, rel=1e-3)
    errors = [abs(each["out"] - each["in"] - (7.5 - 8 * math.log(2)) / 9) for each in (coarse, fine)]
    assert errors[1] < errors[0] / 3


def test_inside_a_curved_wall_that_slips_the_fluid_turns_as_one():
    found = solve(turning_cylinder(0.25, {"slip": True}, outputs={"rim": {"velocity": [0, 2], "along": "x"}}))
    assert found.outputs["rim"] == approx(-2, rel=1e-3)


def test_viscosity_follows_the_temperature():
    """A shear flow with μ = exp(-2y): the speed grows as exp(2y)."""
    profile = "(exp(2*y) - 1)/(exp(2) - 1)"
    boundaries = {
        "xmin": {"wall_velocity": [profile, 0], "inflow": {"temperature": "300 + y"}},
        "xmax": OUT,
        "ymin": held(300),
        "ymax": {"wall_velocity": [1, 0]} | held(301),
    }
    fluid = FLUID | {"viscosity": "exp(600 - 2*T)"}
    found = solve(laminar([[0, 4], [0, 1]], fluid, 0.2, boundaries=boundaries, outputs={"u": {"speed": [3, 0.5]}}))
    assert found.outputs["u"] == approx(1 / (math.e + 1), rel=1e-3)


def test_a_wall_that_starts_to_move_drags_the_fluid_along():
    """Couette's flow from rest, by its Fourier series."""
    boundaries = {"xmin": OUT, "xmax": OUT, "ymax": {"wall_velocity": [1e-3, 0]}}
    time, outputs = {"end": 0.3, "initial": "300 K"}, {"u": {"speed": [0.5, 0.5]}}
    found = solve(
        laminar(material=FLUID | {"density": 3}, size=0.15, boundaries=boundaries, time=time, outputs=outputs)
    )
    n = np.arange(1, 20)
    exact = 0.5 + np.sum(2 * (-1.0) ** n / (n * np.pi) * np.sin(n * np.pi / 2) * np.exp(-0.1 * (n * np.pi) ** 2))
    assert found.outputs["u"] == approx(1e-3 * exact, rel=2e-3)


def test_graetz_pipe_on_the_default_mesh():
    """At Pe = 10,000 and x/(D Pe) = 0.01, where Graetz's series leaves 0.75111 of the difference."""
    case = laminar(
        [[0, 0.5], [0, 100]],
        FLUID | {"conductivity": 1e-4, "viscosity": 0.05},
        geometry={"axisymmetric": True},
        boundaries={"ymin": inflow(300, rate=math.pi / 4), "ymax": OUT, "xmax": held(301)},
        outputs={"bulk": {"bulk": "ymax"}, "heat": {"heat_flow": "xmax"}},
    )
    found = solve(case).outputs
    assert found["bulk"] - 300 == approx(1 - 0.75111, rel=5e-3)
    assert found["heat"] == approx(math.pi / 4 * (found["bulk"] - 300), rel=1e-6)


def test_a_warm_chimney_draws_its_own_air():
    """Elenbaas's limit for a long gap: g β ΔT b³ / 12ν."""
    room = {"outflow": {"temperature": "300 K"}}
    boundaries = {"xmin": held(301), "xmax": held(301), "ymin": room, "ymax": room}
    outputs = {"rate": {"flow_rate": "ymax"}, "out": {"bulk": "ymax"}, "in": {"bulk": "ymin"}}
    found = solve(buoyant(12, spans=[[0, 1], [0, 100]], boundaries=boundaries, outputs=outputs))
    assert found.outputs == approx({"rate": 1, "out": 301, "in": 300}, abs=0.005)
    assert found.units["rate"] == "m^3/s/m"


def test_a_hot_stream_leaves_a_level_pipe_undisturbed():
    """The pressure at an outlet is that of the fluid which leaves, however much lighter it has become."""
    boundaries = {"xmin": inflow(300, rate=1), "xmax": OUT, "ymin": held(301), "ymax": held(301)}
    found = solve(
        buoyant(1e3, spans=[[0, 8], [0, 1]], size=0.34, boundaries=boundaries, outputs={"u": {"speed": "xmax"}})
    )
    assert found.outputs["u"] == approx(1.5, rel=1e-3)


def test_a_stable_layering_stays_at_rest():
    boundaries = {"ymin": held(300), "ymax": held(301)}
    assert entries(solve(buoyant(1e8, 7, boundaries=boundaries)))["boundaries.ymax.temperature"] == approx(1, rel=2e-3)


class Polynomial:
    """In r and z."""

    def __init__(self, coefficients):
        self.c = np.atleast_2d(np.array(coefficients, float))

    def __add__(self, other):
        total = np.zeros(np.maximum(self.c.shape, other.c.shape))
        for each in (self.c, other.c):
            total[: each.shape[0], : each.shape[1]] += each
        return Polynomial(total)

    def __mul__(self, other):
        return Polynomial(convolve2d(self.c, other.c) if isinstance(other, Polynomial) else self.c * other)

    def __sub__(self, other):
        return self + other * -1

    def slope(self, axis):
        return Polynomial(np.polynomial.polynomial.polyder(self.c, axis=axis))

    def over_r(self):
        assert not self.c[0].any()
        return Polynomial(self.c[1:])

    def laplacian(self):
        return self.slope(0).slope(0) + self.slope(0).over_r() + self.slope(1).slope(1)

    def __call__(self, r, z):
        return np.polynomial.polynomial.polyval2d(r, z, self.c)

    def __str__(self):
        rows = ["+".join(f"({c:.17g})*y^{j}" for j, c in enumerate(row) if c) for row in self.c]
        return "+".join(f"x^{i}*({row})" for i, row in enumerate(rows) if row)


def test_a_manufactured_axisymmetric_flow_converges_at_the_right_orders():
    """A ring vortex in a cylinder. Its momentum sets the buoyancy, so the temperature, and that the heat source."""
    stream = Polynomial(np.outer([0, 0, 1, 0, -2, 0, 1], [0, 0, 1, -2, 1])) * 100
    u, w = stream.slope(1).over_r() * -1, stream.slope(0).over_r()

    def carried(field):
        return u * field.slope(0) + w * field.slope(1)

    radial = (u.slope(0) + u.over_r()).slope(0) + u.slope(1).slope(1) - carried(u)
    pressure = Polynomial(np.polynomial.polynomial.polyint(radial.c, axis=0))
    rise = (carried(w) - w.laplacian() + pressure.slope(1)) * 1e-3
    wall = {"temperature": f"300+{rise}"}

    def errors(size):
        case = buoyant(
            1e3,
            1,
            size=size,
            geometry={"axisymmetric": True},
            region={"source": str(carried(rise) - rise.laplacian())},
            boundaries=dict.fromkeys(("xmax", "ymin", "ymax"), wall),
        )
        fields = solve(case).snapshot
        r, z, _ = fields.grid.points.T
        # The pressure leaves out the weight of the fluid at some one temperature.
        off = fields.others["pressure"] - pressure(r, z)
        wrong = [
            np.hypot(fields.velocity[:, 0] - u(r, z), fields.velocity[:, 1] - w(r, z)),
            fields.temperature - 300 - rise(r, z),
            off - np.polyval(np.polyfit(z, off, 1), z),
        ]
        return np.sqrt([np.average(each**2, weights=r) for each in wrong])

    velocity, temperature, pressure_order = np.log2(errors(1 / 8) / errors(1 / 16))
    assert velocity > 2.8
    assert temperature > 2.8
    assert pressure_order > 1.8
