"""Cases from the textbooks, which a default mesh should answer well."""

import math

import numpy as np

from simmerx.model.case import Case
from simmerx.studies.verification.exact.frame import COLD, DIFFUSIVITY, HOT, ODD, WATER, Cases, Exact, block, roots_of

CASES = Cases()


@CASES.named("fin")
def _fin() -> Exact:
    side = {"convection": {"h": 100, "ambient": "300 K"}}
    shape = {"cross_section": 1e-4, "perimeter": 0.04}
    case = block([0.2], {"heat_flow": "xmin"}, geometry=shape, boundaries={"xmin": HOT, "side": side})
    decay = math.sqrt(100 * 0.04 / (20 * 1e-4))
    return Exact(case, 100 * 20 * 1e-4 * decay * math.tanh(0.2 * decay), "0.0001 W")


@CASES.named("pipe wall with k(T)")
def _pipe() -> Exact:
    material = {"conductivity": "exp((T - 300)/40)"}
    walls = {"xmin": HOT, "xmax": COLD}
    case = block(
        [[0.002, 0.1], 0.02], {"at": [0.09, 0.01]}, material, geometry={"axisymmetric": True}, boundaries=walls
    )
    fraction = math.log(0.1 / 0.09) / math.log(50)
    return Exact(case, 300 + 40 * math.log(1 + fraction * math.expm1(2.5)), "0.001 K")


@CASES.named("plate with one hot edge")
def _plate() -> Exact:
    walls = {"xmin": COLD, "xmax": COLD, "ymin": COLD, "ymax": HOT}
    terms = (
        np.sin(ODD * np.pi * 0.1)
        * np.exp(-ODD * np.pi * 0.1)
        * np.expm1(-1.8 * np.pi * ODD)
        / np.expm1(-2 * np.pi * ODD)
    )
    return Exact(block([1, 1], {"at": [0.1, 0.9]}, boundaries=walls), 300 + 400 / np.pi * np.sum(terms / ODD), "0.01 K")


@CASES.named("strip with half its end held")
def _half_held() -> Exact:
    # The constriction resistance of a strip, by conformal mapping (Smythe, Static and Dynamic Electricity).
    walls = {"ymax": HOT, "sink": {"where": {"y": 0, "x": [0, 0.5]}, **COLD}}
    resistance = 4 + 2 / math.pi * math.log(1 / math.sin(math.pi / 4))
    return Exact(block([1, 4], {"heat_flow": "ymax"}, boundaries=walls), 2000 / resistance, "0.02 W/m")


@CASES.named("orthotropic bar with a source")
def _orthotropic() -> Exact:
    walls = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), COLD)
    case = block([0.2, 0.1], {"max": "body"}, {"conductivity": [8, 2]}, region={"source": 1e6}, boundaries=walls)
    odd = ODD[:30]
    series = np.sum((-1.0) ** (odd // 2) / (odd**3 * np.cosh(odd * np.pi / 2)))
    return Exact(case, 300 + 1e6 * 0.01 / 2 * (1 / 8 - 4 / np.pi**3 * series), "0.005 K", 368)


@CASES.named("cube with one hot face")
def _cube() -> Exact:
    walls = dict.fromkeys(("xmin", "xmax", "ymin", "ymax", "zmin"), COLD) | {"zmax": HOT}
    return Exact(block([1, 1, 1], {"at": [0.5, 0.5, 0.5]}, boundaries=walls), 300 + 100 / 6, "0.2 K")


@CASES.named("face stepped in temperature")
def _stepped() -> Exact:
    case = block([0.5], {"at": [0.005]}, boundaries={"xmin": HOT}, time={"end": 10, "initial": "300 K"})
    return Exact(case, 300 + 100 * math.erfc(0.005 / (2 * math.sqrt(DIFFUSIVITY * 10))), "0.005 K")


@CASES.named("face under a flux")
def _flux() -> Exact:
    case = block([0.5], {"at": [0]}, boundaries={"xmin": {"flux": 3e5}}, time={"end": 30, "initial": "300 K"})
    return Exact(case, 300 + 2 * 3e5 / 20 * math.sqrt(DIFFUSIVITY * 30 / math.pi), "0.005 K", 207)


@CASES.named("quenched cylinder")
def _cylinder() -> Exact:
    from scipy.special import j0, j1, jn_zeros

    bath = {"xmax": {"convection": {"h": 2000, "ambient": "300 K"}}}
    time = {"end": 60, "initial": "900 K"}
    case = block([0.04, 0.002], {"at": [0, 0]}, geometry={"axisymmetric": True}, boundaries=bath, time=time)
    roots = roots_of(lambda z: z * j1(z) - 4 * j0(z), list(zip([0, *jn_zeros(1, 9)], jn_zeros(0, 10), strict=True)))
    weights = 2 * j1(roots) / (roots * (j0(roots) ** 2 + j1(roots) ** 2))
    return Exact(case, 300 + 600 * np.sum(weights * np.exp(-(roots**2) * DIFFUSIVITY * 60 / 0.04**2)), "0.05 K", 600)


@CASES.named("slab cooled by a stirred bath")
def _bath() -> Exact:
    face = {"xmax": {"convection": {"h": 2000, "ambient": "bath"}}}
    time, nodes = {"end": 40, "initial": "400 K"}, {"bath": {"capacity": 1600, "initial": "300 K"}}
    case = block([0.02], {"mean": "bath"}, geometry={"cross_section": 0.01}, boundaries=face, nodes=nodes, time=time)
    # The Biot number and the ratio of the capacities are both 2. The terms are the residues of the Laplace transform.
    roots = roots_of(
        lambda z: (1 - z * z) * math.sin(z) + 2 * z * math.cos(z),
        [(1, math.pi), *((n * math.pi, (n + 1) * math.pi) for n in range(1, 8))],
    )
    slopes = (3 - roots**2) * np.cos(roots) - 4 * roots * np.sin(roots)
    terms = 2 * np.sin(roots) / (roots * slopes) * np.exp(-(roots**2) * DIFFUSIVITY * 40 / 0.02**2)
    return Exact(case, 300 + 100 * (1 / 3 + np.sum(terms)), "0.002 K")


@CASES.named("moving front")
def _front() -> Exact:
    from scipy.special import erfcx

    # Ogata and Banks, USGS Professional Paper 411-A (1961).
    time = {"end": 2000, "initial": "300 K"}
    case = block([0.6], {"at": [0.21]}, WATER, region={"velocity": [1e-4]}, boundaries={"xmin": HOT}, time=time)
    behind, ahead = ((0.21 + sign * 0.2) / (2 * math.sqrt(1.5e-7 * 2000)) for sign in (-1, 1))
    return Exact(case, 300 + 50 * (math.erfc(behind) + math.exp(-(behind**2)) * erfcx(ahead)), "0.05 K")


@CASES.named("outlet layer")
def _layer() -> Exact:
    case = block([0.1], {"at": [0.099]}, WATER, region={"velocity": [3e-4]}, boundaries={"xmin": COLD, "xmax": HOT})
    return Exact(case, 300 + 100 * math.exp(-2), "0.01 K")


@CASES.named("radiating body")
def _radiating() -> Exact:
    from simmerx.solvers.physics.surface_laws.radiation import STEFAN_BOLTZMANN

    case = Case(
        nodes={"body": {"capacity": 500, "initial": "1200 K"}, "room": {"temperature": "300 K"}},
        links={"glow": {"between": ["body", "room"], "radiation": {"area": 0.02, "emissivity": 0.8}}},
        time={"end": 5000, "stop_when": {"output": "body", "reaches": "500 K"}},
        outputs={"body": {"mean": "body"}, "answer": {"expression": "t", "unit": "s"}},
    )
    hot, cool = (math.log((T + 300) / (T - 300)) + 2 * math.atan(T / 300) for T in (1200, 500))
    return Exact(case, 500 / (4 * 0.016 * STEFAN_BOLTZMANN * 300**3) * (cool - hot), "0.01 s")
