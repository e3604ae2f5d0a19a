"""The paper's three correlations, written out, against the heat that a link with each of them carries."""

from collections.abc import Callable
from typing import Any

from simmerx import Case, Solver
from simmerx.studies.papers.study import NOT_DETERMINABLE, REPRODUCED, Check, verify

_SURFACE, _FLUID, _LENGTH, _SPEED = 333.15, 303.15, 0.6, 1.5
_GRAVITY = 9.80665
_ROUNDING = 1e-4  # the formulas take their properties from the library's tables, which are linear between points


def _eq5(reynolds: float, prandtl: float) -> float:
    return 0.037 * reynolds**0.8 * prandtl / (1 + 2.443 * reynolds**-0.1 * (prandtl ** (2 / 3) - 1))


def _churchill_chu(constant: float, scale: float) -> Callable[[float, float], float]:
    def nusselt(rayleigh: float, prandtl: float) -> float:
        return (constant + 0.387 * rayleigh ** (1 / 6) / (1 + (scale / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2

    return nusselt


def _both_nusselts(solver: Solver, formula: Callable[[float, float], float], **law: Any) -> tuple[float, float]:
    """By the formula, and from the heat across a square metre between two fixed temperatures."""
    case = Case(
        nodes={"surface": {"temperature": f"{_SURFACE} K"}, "fluid": {"temperature": f"{_FLUID} K"}},
        links={"film": {"between": ["surface", "fluid"], "convection": {"length": _LENGTH, "area": 1, **law}}},
        outputs={"heat": {"heat_flow": "film"}},
    )
    medium, film, drop = case.material(law["fluid"]), (_SURFACE + _FLUID) / 2, _SURFACE - _FLUID
    assert medium.conductivity and medium.density and medium.specific_heat and medium.viscosity
    properties = (medium.conductivity[0], medium.density, medium.specific_heat, medium.viscosity)
    conductivity, density, specific_heat, viscosity = (each({"T": film}) for each in properties)
    expansion = (medium.density({"T": film - 1.25}) - medium.density({"T": film + 1.25})) / (2.5 * density)
    kinematic, prandtl = viscosity / density, viscosity * specific_heat / conductivity
    rayleigh = _GRAVITY * expansion * drop * _LENGTH**3 / kinematic**2 * prandtl
    by_formula = formula(_SPEED * _LENGTH / kinematic if "speed" in law else rayleigh, prandtl)
    return float(by_formula), solver.solve(case).outputs["heat"] / drop * _LENGTH / conductivity


def correlation_checks(solver: Solver) -> list[Check]:
    where = "at 60 °C in {} at 30 °C, with a length of 0.6 m"
    printed = {
        "eq5_nusselt": (
            _both_nusselts(solver, _eq5, correlation="turbulent_plate", fluid="water", speed=_SPEED),
            f"Eq. 5 against turbulent_plate: a plate {where.format('water')}, at 1.5 m/s.",
        ),
        "eq6_nusselt": (
            _both_nusselts(solver, _churchill_chu(0.6, 0.559), correlation="horizontal_cylinder", fluid="air"),
            f"Eq. 6 against horizontal_cylinder: a cylinder {where.format('air')}.",
        ),
    }
    plate, computed = _both_nusselts(solver, _churchill_chu(0.825, 0.492), correlation="vertical_plate", fluid="air")
    missing = f"Eq. 7 is missing from the text. Churchill and Chu's vertical plate, which it cites, gives {plate:.6g}."
    checks = [
        verify(name, ours, "", abs(ours / formula - 1) < _ROUNDING, f"{note} It gives {formula:.6g}.", REPRODUCED)
        for name, ((formula, ours), note) in printed.items()
    ]
    holds = abs(computed / plate - 1) < _ROUNDING
    return [*checks, verify("eq7_nusselt", computed, "", holds, missing, NOT_DETERMINABLE)]
