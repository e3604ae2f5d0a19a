"""The tub of 0.5 m³ that loses least, in five shapes (Eqs. 30 to 34), and each optimum as a field."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simmerx import Case, Optimum, Solver, optimise
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.drawing import Field, Page, field_of
from simmerx.studies.papers.study import CORRECTED, DIFFERS, MISPRINT, REPRODUCED, Check, Comm, Excuse, compare

SURFACE_FLUX, WALL_FLUX = 1120.0, 100.0
PRISMOID_BOUNDS = {"x1": (0.3, 1.0), "x2": (0.75, 2.0), "x3": (0.6, 1.0), "x4": (1.5, 2.0), "x5": (0.5, 0.8)}
_PRINTED_ROUND_ENDED = (0.6, 0.9, 0.6077)  # m
_CORRECTED = (
    "round_ended",
    "half_cylinder",
    "capsule",
)  # the shapes whose printed formulas or bounds had to be changed
_ROUNDING = 0.1  # W


@dataclass(frozen=True)
class Shape:
    """The paper's formulas, in its variables. `sizes` gives the keys of the bathtub's geometry."""

    form: str
    printed: float | None
    bounds: Mapping[str, tuple[float, float]]
    surface: str
    walls: str
    volume: str
    sizes: Mapping[str, str]
    note: str
    constraints: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


_OVERALL = {"length": {"at_least": 1.5, "at_most": 2.0}}
_PRISMOID = Shape(
    "prismoid",
    1225.3,
    PRISMOID_BOUNDS,
    "x3*x4",
    "(x1 + x3)*hypot((x2 - x4)/2, x5) + (x2 + x4)*hypot((x3 - x1)/2, x5)",
    "(x1*x2 + x3*x4 + sqrt(x1*x2*x3*x4)) * x5/3",
    {"floor_width": "x1", "floor_length": "x2", "width": "x3", "length": "x4", "fill": "x5"},
    "With the printed volume formula, which holds only for similar rectangles.",
)
SHAPES = {
    "cuboid": Shape(
        "cuboid",
        1241.3,
        {"x1": (0.6, 1.0), "x2": (1.5, 2.0), "x3": (0.5, 0.8)},
        "x1*x2",
        "2*(x1 + x2)*x3",
        "x1*x2*x3",
        {"width": "x1", "length": "x2", "fill": "x3"},
        "The sides are 0.6 × 1.5 m, not the printed 1.6 × 0.5 m.",
    ),
    "round_ended": Shape(
        "round_ended",
        1251.0,
        {"x1": (0.6, 1.0), "x2": (0.5, 1.4), "x3": (0.5, 0.8)},
        "x1*x2 + pi*x1^2/4",
        "(pi*x1 + 2*x2)*x3",
        "(x1*x2 + pi*x1^2/4)*x3",
        {"width": "x1", "length": "x1 + x2", "fill": "x3"},
        "The paper's volume formula lacks the factor x₃.",
        _OVERALL,
    ),
    "prismoid": _PRISMOID,
    "prismoid_exact": replace(
        _PRISMOID, printed=None, volume="(x1*x2 + x3*x4 + (x1 + x3)*(x2 + x4)) * x5/6", note="With the exact volume."
    ),
    "half_cylinder": Shape(
        "half_cylinder",
        1831.6,
        {"x1": (0.8, 1.6), "x2": (1.5, 2.0)},
        "x1*x2",
        "pi*x1*x2/2 + pi*x1^2/4",
        "pi*x1^2*x2/8",
        {"width": "x1", "length": "x2"},
        "With a length of at least 1.5 m, not the printed 0.5 m.",
    ),
    "capsule": Shape(
        "capsule",
        1770.1,
        {"x1": (0.8, 1.6), "x2": (0.5, 1.2)},
        "x1*x2 + pi*x1^2/4",
        "pi*x1*x2/2 + pi*x1^2/2",
        "pi*x1^3/12 + pi*x1^2*x2/8",
        {"width": "x1", "length": "x1 + x2"},
        "With x₂ of at least 0.5 m, and x₁ for the printed x₂ in the ball's volume.",
        _OVERALL,
    ),
}


class TubField(NamedTuple):
    """A steady field's losses in W, and its water in m³."""

    surface: float
    side: float
    floor: float
    volume: float
    field: Field

    @property
    def loss(self) -> float:
        return self.surface + self.side + self.floor


def shape_case(shape: Shape, surface_flux: float = SURFACE_FLUX) -> Case:
    formulas = {
        "loss": (f"surface_flux*({shape.surface}) + walls", "W"),
        "walls": (f"wall_flux*({shape.walls})", "W"),
        "volume": (shape.volume, "m^3"),
        **{key: (formula, "m") for key, formula in shape.sizes.items()},
    }
    return Case(
        title=f"The {shape.form.replace('_', ' ')} tub that loses least",
        parameters={"surface_flux": surface_flux, "wall_flux": WALL_FLUX}
        | {name: f"{sum(bounds) / 2} m" for name, bounds in shape.bounds.items()},
        outputs={name: {"expression": formula, "unit": unit} for name, (formula, unit) in formulas.items()},
        optimise={
            "minimise": "loss",
            "variables": {name: [f"{end} m" for end in bounds] for name, bounds in shape.bounds.items()},
            "constraints": {"volume": {"equals": 0.5}, **shape.constraints},
            "starts": 3,
        },
    )


def best_shapes(comm: Comm, surface_flux: float = SURFACE_FLUX) -> dict[str, Optimum]:
    return {name: optimise(shape_case(shape, surface_flux), comm) for name, shape in SHAPES.items()}


def tub_field(shape: Shape, best: Optimum, comm: Comm) -> TubField:
    """With the wall's corners and curvature, and with the floor that the flat-bottomed formulas leave out."""
    values: dict[str, object] = {"geometry.fill": None, "geometry.form": shape.form}
    values |= {f"geometry.{key}": best.outputs[key] for key in shape.sizes}
    if "fill" in shape.sizes:
        values |= {"boundaries.floor": {"temperature": "298 K"}, "outputs.floor": {"heat_flow": "floor"}}
    result = Solver(comm).solve(case_named("tub").with_values(values))
    found, flux = result.outputs, best.case.parameters["surface_flux"].value
    whole = field_of(result)
    return TubField(flux * found["surface"], -found["side"], abs(found.get("floor", 0.0)), found["volume"], whole)


def winner(losses: Mapping[str, float]) -> str:
    return SHAPES[min(losses, key=losses.__getitem__)].form.replace("_", "-")


def shape_checks(best: Mapping[str, Optimum]) -> list[Check]:
    x1, x2, x3 = _PRINTED_ROUND_ENDED
    by_hand = SURFACE_FLUX * (x1 * x2 + math.pi * x1**2 / 4) + WALL_FLUX * (math.pi * x1 + 2 * x2) * x3
    slip = Excuse(
        MISPRINT,
        f"The paper's own sizes give {by_hand:.1f} W in its own formula.",
        holds=abs(best["round_ended"].objective - by_hand) <= _ROUNDING,
    )
    checks = [
        compare(
            f"loss_{name}",
            shape.printed,
            best[name].objective,
            "W",
            within=_ROUNDING,
            note=shape.note,
            agrees=CORRECTED if name in _CORRECTED else REPRODUCED,
            excuse=slip if name == "round_ended" else None,
        )
        for name, shape in SHAPES.items()
    ]
    least = winner({name: each.objective for name, each in best.items()})
    note = f"The paper's claim that the prismoid loses least. The {least} tub does."
    follows = least == "round-ended" and all(check.verdict != DIFFERS for check in checks)
    excuse = Excuse(MISPRINT, "That follows from its misprinted loss.", holds=follows)
    return [*checks, compare("prismoid_loses_least", 1, least == "prismoid", "", note=note, excuse=excuse)]


def draw_shapes(
    best: Mapping[str, Optimum], dalton: Mapping[str, Optimum], fields: Mapping[str, TubField], page: Page
) -> None:
    page.heading("The five shapes")
    labels = {name: name.replace("_exact", ", exact volume").replace("_", " ") for name in SHAPES}
    page.table(
        (
            [
                labels[name],
                ", ".join(f"{value:.4f}" for value in each.variables.values()),
                f"{each.objective:.1f}",
                f"{dalton[name].objective:.1f}",
            ]
            for name, each in best.items()
        ),
        ["shape", "x₁, x₂, … (m)", "least loss (W)", "least loss by Dalton's law (W)"],
    )
    page.heading("Each best shape as a field")
    page.text(
        "Stirred water at 323 K lies in a wall of 0.1 m that passes 100 W/m² where it is flat. The field adds the "
        "wall's corners and curvature, and the floor that the flat-bottomed formulas leave out."
    )
    page.table(
        (
            [
                labels[name],
                f"{tub.volume:.4f}",
                *(f"{watts:.1f}" for watts in (best[name].outputs["walls"], tub.side, tub.floor, tub.loss)),
                f"{100 * (best[name].objective / tub.loss - 1):+.1f}",
            ]
            for name, tub in fields.items()
        ),
        ["shape", "volume (m³)", "side, formula (W)", "side (W)", "floor (W)", "all (W)", "formula is off by (%)"],
    )
    for name, tub in fields.items():
        if name != "prismoid":
            page.field(tub.field, None, labels[name].capitalize(), limits=(298, 323), wide=False, brief=True)
