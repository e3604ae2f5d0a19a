"""Singular points, thin layers, fronts and steep functions: where a default mesh or step may not do."""

import functools
import math
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.studies.verification.exact.frame import COLD, DIFFUSIVITY, HOT, ODD, WATER, Cases, Exact, block, roots_of

CASES = Cases()


def _chequerboard(ratio: float) -> Exact:
    # Keller, J. Math. Phys. 5 (1964): it conducts as the geometric mean does.
    squares = [("a", 0, 0.1), ("b", 0, 0.05), ("b", 0.05, 0.1)]
    case = Case(
        geometry={"shape": "blocks", "blocks": [{"region": r, "x": [a, b], "y": [a, b]} for r, a, b in squares]},
        materials={"a": {"conductivity": 1}, "b": {"conductivity": ratio}},
        regions={"a": {"material": "a"}, "b": {"material": "b"}},
        boundaries={"xmin": HOT, "xmax": COLD},
        outputs={"answer": {"heat_flow": "xmin"}},
    )
    return Exact(case, 100 * math.sqrt(ratio), "5 %" if ratio > 10 else "0.2 %")


CASES.update({f"chequerboard of 1 and {n:g}": functools.partial(_chequerboard, n) for n in (3, 10, 30, 100, 1e6)})


def _two_blocks(first: list[list[float]], second: list[list[float]], answer: dict[str, Any], **keys: Any) -> Case:
    blocks = [{"region": "body", "x": x, "y": y} for x, y in (first, second)]
    return block([], answer, geometry={"blocks": blocks}, **keys)


@CASES.named("bend")
def _bend() -> Exact:
    # By conformal mapping, the corner of a strip resists as 1 − 2 ln 2 / π squares do.
    case = _two_blocks(
        [[0, 6], [0, 1]], [[0, 1], [0, 6]], {"heat_flow": "xmax"}, boundaries={"xmax": HOT, "ymax": COLD}
    )
    return Exact(case, 2000 / (11 - 2 * math.log(2) / math.pi), "0.02 %")


def _re_entrant(x: float, y: float) -> Exact:
    """The two slowest modes about a corner of 270° with insulated faces, held on the outer ones."""
    modes = "350 + 30*(x^2 + y^2)^(1/3)*cos(2/3*angle) + 10*(x^2 + y^2)^(2/3)*cos(4/3*angle)"
    held = {"temperature": modes.replace("angle", "(0.75*pi + atan2(-x - y, y - x))")}
    walls = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), held)
    case = _two_blocks([[-1, 1], [0, 1]], [[-1, 0], [-1, 1]], {"at": [x, y]}, boundaries=walls)
    radius, angle = math.hypot(x, y), 0.75 * math.pi + math.atan2(-x - y, y - x)
    value = 350 + 30 * radius ** (2 / 3) * math.cos(2 / 3 * angle) + 10 * radius ** (4 / 3) * math.cos(4 / 3 * angle)
    return Exact(case, value, "0.01 K", 65)


CASES["probe beside a re-entrant corner"] = functools.partial(_re_entrant, 0.001, 0)
CASES["probe near a re-entrant corner"] = functools.partial(_re_entrant, 0.02, 0.01)


@CASES.named("probe where a held face ends")
def _crack() -> Exact:
    held = {"temperature": "300 + 80*sqrt((hypot(x, y) - x)/2)"}
    walls = dict.fromkeys(("xmin", "xmax", "ymax"), held) | {"sink": {"where": {"y": 0, "x": [0, 1]}, **COLD}}
    return Exact(block([[-1, 1], 1], {"at": [-0.002, 0]}, boundaries=walls), 300 + 80 * 0.002**0.5, "0.05 K", 88)


@CASES.named("probe where two held faces clash")
def _clash() -> Exact:
    held = {"temperature": "300 + 200/pi*atan2(y, x)"}
    walls = {"xmin": HOT, "ymin": COLD, "xmax": held, "ymax": held}
    return Exact(
        block([1, 1], {"at": [0.002, 0.0007]}, boundaries=walls), 300 + 200 / math.pi * math.atan(0.35), "0.2 K"
    )


def _skin(sizes: list[float], end: float, answer: dict[str, Any]) -> Case:
    return block(sizes, answer, boundaries={"xmin": HOT}, time={"end": end, "initial": "300 K"})


@CASES.named("thin layer in a plate")
def _layer() -> Exact:
    return Exact(_skin([1, 1], 0.05, {"at": [5e-4, 0.5]}), 300 + 100 * math.erfc(0.5), "1 K")


@CASES.named("heat into a thin layer")
def _uptake() -> Exact:
    return Exact(_skin([1], 1e-3, {"energy": "xmin"}), 4e8 * 2 * math.sqrt(DIFFUSIVITY * 1e-3 / math.pi), "0.5 %")


@CASES.named("heat flow into a thick block")
def _thick() -> Exact:
    return Exact(_skin([0.3] * 3, 5, {"heat_flow": "xmin"}), 0.09 * 2000 / math.sqrt(math.pi * DIFFUSIVITY * 5), "1 %")


@CASES.named("quenched cube")
def _cube() -> Exact:
    # An eighth of it, at a Biot number of 5: the product of three slabs' means.
    bath = dict.fromkeys(("xmax", "ymax", "zmax"), {"convection": {"h": 2000, "ambient": "300 K"}})  # noqa: RUF024
    case = block([0.05] * 3, {"mean": "body"}, boundaries=bath, time={"end": 30, "initial": "400 K"})
    roots = roots_of(
        lambda z: z * math.sin(z) - 5 * math.cos(z), [(n * math.pi, (n + 0.5) * math.pi) for n in range(30)]
    )
    slab = np.sum(50 / (roots**2 * (roots**2 + 30)) * np.exp(-(roots**2) * DIFFUSIVITY * 30 / 0.05**2))
    return Exact(case, 300 + 100 * slab**3, "0.05 K")


@CASES.named("spot on a thick body")
def _spot() -> Exact:
    spot = {"spot": {"where": {"x": [0, 0.002], "y": 0}, "flux": 1e6}}
    time, turned = {"end": 2, "initial": "300 K"}, {"axisymmetric": True}
    depth = 2 * math.sqrt(DIFFUSIVITY * 2)
    ratio = 0.002 / depth
    rise = 1e6 * depth / 20 * (-math.expm1(-(ratio**2)) / math.sqrt(math.pi) + ratio * math.erfc(ratio))
    return Exact(
        block([0.1, 0.1], {"max": "body"}, geometry=turned, boundaries=spot, time=time), 300 + rise, "0.2 K", rise
    )


@CASES.named("narrow source")
def _narrow() -> Exact:
    source = {"source": "8000/(0.01*sqrt(pi))*exp(-((x - 0.5)/0.01)^2)"}
    rise = 200 * (0.5 - 0.01 / math.sqrt(math.pi))
    case = block([1], {"max": "body"}, region=source, boundaries={"xmin": COLD, "xmax": COLD})
    return Exact(case, 300 + rise, "0.01 K", rise)


@CASES.named("thermal wave")
def _wave() -> Exact:
    # It starts from the periodic state.
    depth = math.sqrt(DIFFUSIVITY * 100 / math.pi)
    time = {"end": 300, "initial": f"350 + 50*exp(-x/{depth})*cos(x/{depth})"}
    case = block([0.3], {"heat_flow": "xmin"}, boundaries={"xmin": {"temperature": "350 + 50*cos(pi*t/50)"}}, time=time)
    return Exact(case, 20 * 50 / depth, "0.1 %")


@CASES.named("plug front")
def _plug() -> Exact:
    time, inlet = {"end": 50, "initial": "300 K"}, {"xmin": {"inflow": HOT}}
    case = block([1], {"at": [0.495]}, WATER, region={"velocity": [0.01]}, boundaries=inlet, time=time)
    return Exact(case, 300 + 50 * math.erfc(-0.005 / (2 * math.sqrt(1.5e-7 * 50))), "2 K")


@CASES.named("far edge of a plate")
def _far_edge() -> Exact:
    walls = {"xmin": COLD, "xmax": COLD, "ymin": COLD, "ymax": HOT}
    value = -2000 * 8 / np.pi * np.sum(1 / (ODD[:20] * np.sinh(ODD[:20] * np.pi)))
    return Exact(block([1, 1], {"heat_flow": "ymin"}, boundaries=walls), value, "0.1 %")


@CASES.named("dose")
def _dose() -> Exact:
    dose = {"expression": "10^((pot - 343.15)/7.5)", "over_time": "integral", "unit": "s"}
    case = Case(
        nodes={"pot": {"capacity": 4000}},
        heaters={"element": {"on": "pot", "power": 400}},
        time={"end": 7200, "initial": "20 degC", "stop_when": {"output": "pot", "reaches": "80 degC"}},
        outputs={"pot": {"mean": "pot"}, "answer": dose},
    )
    return Exact(case, 75 / math.log(10) * (10 ** (10 / 7.5) - 10 ** (-50 / 7.5)), "0.01 %")
