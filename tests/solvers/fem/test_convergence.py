"""Manufactured solutions with k(T): the orders of the error in space and in time."""

import numpy as np
import pytest
from pytest import approx

from simmerx import Case
from support.cases import block, held, link, means, solve

# With k = 1 + u/10 and u = T − 300, the Kirchhoff potential is u + u²/20. It is made to be 5 times a shape.
MATERIAL = {"conductivity": "1 + (T - 300)/10", "density": 1, "specific_heat": "1 + (T - 300)/5"}
# The number of axes, whether it is revolved, the shape, minus its Laplacian, and the cells along a side.
SHAPES = {
    "plane": (2, False, "sin(2*x)*cos(y)", "5*sin(2*x)*cos(y)", 8),
    "axisymmetric": (2, True, "exp(-x^2)*cos(y)", "(5 - 4*x^2)*exp(-x^2)*cos(y)", 8),
    "solid": (3, False, "sin(2*x)*cos(y)*cos(z)", "6*sin(2*x)*cos(y)*cos(z)", 4),
}


def l2_error(solution, exact):
    """By quadrature within the cells, not only at the nodes."""
    (rule,), problem = {solution.problem.space.region("body").sampled}, solution.problem
    error = rule.at(solution.samples[-1][rule.index]) - exact(rule.position)
    return np.sqrt(rule.weights @ error**2 / problem.measure(("region", "body")))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_error_in_space_has_the_elements_order(shape, order):
    axes, revolved, potential, source, cells = SHAPES[shape]
    faces = [axis + end for axis in "xyz"[:axes] for end in ("min", "max")][revolved:]
    errors = []
    for count in (cells * (3 - order), 2 * cells * (3 - order)):
        case = block(
            [[0, 1]] * axes,
            MATERIAL,
            1 / count,
            order,
            region={"source": f"5*{source}"},
            geometry={"axisymmetric": revolved},
            boundaries={face: {"temperature": f"290 + 10*sqrt(1 + {potential})"} for face in faces},
        )
        errors.append(l2_error(solve(case), case.boundaries["xmax"].temperature))
    assert np.log2(errors[0] / errors[1]) == approx(order + 1, abs=0.15)


def test_the_error_in_time_has_order_two():
    """u = 10 x sin t, for which the quadratic elements are exact."""
    u, errors = "10*x*sin(t)", []
    for step in (0.1, 0.05, 0.025):
        case = block(
            [[0, 1]],
            MATERIAL,
            0.25,
            region={"source": f"(1 + {u}/5)*10*x*cos(t) - 10*sin(t)^2"},
            boundaries={"xmin": {"flux": "-10*sin(t)"}, "xmax": {"temperature": f"300 + {u}"}},
            time={"end": 2, "initial": "300 K", "step": step},
        )
        errors.append(l2_error(solve(case), lambda at: 300 + 10 * at["x"] * np.sin(2)))
    assert -np.diff(np.log2(errors)) == approx(2, abs=0.15)


def test_order_two_survives_a_jump_between_the_steps():
    exact, errors = 300 + 50 * (1 - np.exp(-(2 - 0.33))), []
    for step in (0.05, 0.0125):
        case = Case(
            nodes={"body": {"capacity": 1}, "room": held(300)},
            links={"loss": link("body", "room", conductance=1)},
            heaters={"element": {"on": "body", "power": "50*(t > 0.33)"}},
            time={"end": 2, "initial": "300 K", "step": step},
            outputs=means("body"),
        )
        errors.append(abs(solve(case).outputs["body"] - exact))
    assert np.log2(errors[0] / errors[1]) / 2 == approx(2, abs=0.15)


@pytest.mark.parametrize("conductivity", [0.3, 1e-6])
def test_smooth_advection_has_order_three(conductivity):
    exact, errors = "300 + sin(x + 0.7*y) + x", []
    for count in (8, 16):
        case = block(
            [[0, 1], [0, 0.5]],
            {"conductivity": conductivity, "density": 1, "specific_heat": 1},
            1 / count,
            region={"velocity": [1, 0.5], "source": f"1 + 1.35*cos(x + 0.7*y) + 1.49*{conductivity}*sin(x + 0.7*y)"},
            boundaries={face: {"temperature": exact} for face in ("xmin", "ymin", "xmax", "ymax")},
        )
        errors.append(l2_error(solve(case), case.boundaries["xmin"].temperature))
    assert np.log2(errors[0] / errors[1]) > 2.5
