"""The published benchmarks, as cases with their targets."""

import importlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simmerx.model.case import Case
from simmerx.model.errors import unknown
from simmerx.model.files.toml import load
from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.runtime.errors import SimmerxError

if TYPE_CHECKING:
    from simmerx.runtime.mpi import Comm
    from simmerx.solvers.solution import Solution

_FOLDER = Path(__file__).with_name("verification")
LEDGER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Target:
    """A published figure, in its own unit. Unless `read` finds it in the solution, it is the output of this name."""

    name: str
    value: float
    tolerance: float
    unit: str
    read: Callable[["Solution"], float] | None = None

    def result(self, solution: "Solution") -> float:
        value = self.read(solution) if self.read else solution.outputs[self.name]
        return value - ZERO_CELSIUS if self.unit == "°C" else value


@dataclass(frozen=True)
class Benchmark:
    file: str
    targets: Sequence[Target]
    # Changes to the file's case, or a function that makes them, as by drawing its geometry.
    values: Mapping[str, Any] | Callable[[], Mapping[str, Any]] = field(default_factory=dict)
    slow: bool = False  # it runs only when it is named

    def case(self) -> Case:
        return load(_FOLDER / f"{self.file}.toml", self.values() if callable(self.values) else self.values)


@dataclass(frozen=True)
class Verdict:
    benchmark: str
    results: Sequence[tuple[Target, float]]
    imbalance: float
    notes: Sequence[str]  # the solver's warnings, or why it failed

    @property
    def passed(self) -> bool:
        return self.imbalance <= LEDGER_TOLERANCE and all(meets(*each) for each in self.results)


def meets(target: Target, result: float) -> bool:
    return abs(result - target.value) <= target.tolerance


def _temperatures(tolerance: float, **values: float) -> list[Target]:
    return [Target(name, value, tolerance, "°C") for name, value in values.items()]


def _switchings(*times: float) -> list[Target]:
    def time_of(index: int) -> Callable[["Solution"], float]:
        return lambda solution: solution.events[index].time if index < len(solution.events) else math.nan

    count = Target("switchings", len(times), 0, "", lambda solution: len(solution.events))
    return [count, *(Target(f"switching {i + 1}", time, 0.002, "s", time_of(i)) for i, time in enumerate(times))]


def _resistor_at_5_s(solution: "Solution") -> float:
    return solution.history["resistor"][abs(solution.history["time"] - 5).argmin()]


def _views(factor: float) -> list[Target]:
    return [Target(name, factor, round(1e-3 * factor, 5), "") for name in ("there", "back")]


def _spheres(revolved: bool) -> Benchmark:
    def draw() -> Mapping[str, Any]:
        from simmerx.studies.verification.spheres import nested_spheres

        return nested_spheres(revolved)

    exact = {"r_40": 1155.636, "r_50": 1130.198, "r_90": 1081.710, "r_100": 551.194}
    return Benchmark("nested_spheres", [Target(*each, 0.2, "K") for each in exact.items()], draw, slow=not revolved)


def _nusselt(file: str, value: float, share: float = 0.005, slow: bool = False, **values: float) -> Benchmark:
    return Benchmark(file, [Target("nusselt", value, round(share * value, 4), "")], values, slow)


def _with_cylinder() -> Mapping[str, Any]:
    importlib.import_module("simmerx.studies.verification.cylinder")
    return {}


def _tube() -> Mapping[str, Any]:
    from simmerx.studies.verification.tube import CHANGES

    return CHANGES


BENCHMARKS = {
    "nafems_t2": Benchmark("nafems_t2", [Target("far_end", 927.0, 0.05, "K")]),
    "nafems_t3": Benchmark("nafems_t3", _temperatures(0.05, at_80_mm=36.603)),
    "nafems_t4": Benchmark("nafems_t4", _temperatures(0.1, edge=18.3)),
    "heated_band": Benchmark("heated_band", [Target("inside", 332.97, 0.1, "K"), Target("power", 3769.911, 0.01, "W")]),
    "wilson": Benchmark(
        "wilson",
        [
            Target(name, value, round(0.01 * value, 4), "°C")
            for name, value in {"origin": 2.3872, "opposite": 1.1972, "sides": 1.5903}.items()
        ],
    ),
    "iso_10211": Benchmark(
        "iso_10211",
        [
            Target("heat", 9.5, 0.1, "W/m"),
            *_temperatures(0.1, A=7.1, B=0.8, C=7.9, D=6.3, F=16.4, G=16.3, H=16.8, I=18.3),
        ],
    ),
    "ttlp100": Benchmark(
        "ttlp100", [Target("flux", 5369.1, 0.05, "W/m²"), *_temperatures(0.001, cold_face=166.443, hot_face=233.557)]
    ),
    "smith_hutton_10": Benchmark(
        "smith_hutton", _temperatures(0.02, x_02=1.146, x_04=0.775, x_05=0.621, x_06=0.480, x_08=0.227)
    ),
    "smith_hutton_1e6": Benchmark(
        "smith_hutton", _temperatures(0.02, x_02=2.0, x_04=1.964, x_05=1.0, x_06=0.036, x_08=0.0), {"peclet": 1e6}
    ),
    "graetz": Benchmark("graetz", [Target("heat", 288.3, 1.4, "W")]),
    "graetz_3d": Benchmark("graetz", [Target("heat", 74.56, 0.75, "W")], _tube),
    "two_masses": Benchmark("two_masses", [Target("hot", 336.3299, 0.005, "K")]),
    "controlled_temperature": Benchmark(
        "controlled_temperature",
        [
            *_switchings(
                *(0.6264, 2.2626, 2.6732, 3.0708, 3.5255, 3.8973, 4.4082, 4.7565, 5.3429),
                *(5.6693, 6.3663, 6.6716, 7.5561, 7.8402, 8.2853, 8.9521, 9.2884, 9.9553),
            ),
            Target("at 5 s", 310.523, 0.02, "K", _resistor_at_5_s),
            Target("at 10 s", 322.421, 0.02, "K", lambda solution: solution.outputs["resistor"]),
        ],
    ),
    "neumann": Benchmark("neumann", [Target("front", 0.03398, 0.00017, "m")]),
    # On the diagonal the front lies at 0.895, where 0.5 % of that distance is worth 0.003 K.
    "freezing_corner": Benchmark(
        "freezing_corner",
        [
            Target("front", 0.70766, 0.0035, "m"),
            Target("inside", 300 - 0.5793, 0.0029, "K"),
            Target("on_diagonal", 300, 0.003, "K"),
        ],
        slow=True,
    ),
    "squares_at_angle": Benchmark("squares_at_angle", _views(0.2000438)),
    "squares_facing": Benchmark("squares_facing", _views(0.1998249)),
    "shapiro": Benchmark("shapiro", _views(0.1156206)),
    "strips": Benchmark(
        "shaded_strips", _views(0.414214), {"geometry.blocks.2.x": [0, 1], "geometry.blocks.2.y": [-0.1, -0.05]}
    ),
    "shaded_strips": Benchmark("shaded_strips", _views(0.118034)),
    "nested_spheres": _spheres(revolved=True),
    "nested_spheres_3d": _spheres(revolved=False),
    "de_vahl_davis_1e3": _nusselt("de_vahl_davis", 1.1178, rayleigh=1e3),
    "de_vahl_davis_1e4": _nusselt("de_vahl_davis", 2.2448, rayleigh=1e4),
    "de_vahl_davis_1e5": _nusselt("de_vahl_davis", 4.5214, rayleigh=1e5),
    "de_vahl_davis_1e6": _nusselt("de_vahl_davis", 8.825, rayleigh=1e6),
    "rayleigh_benard_2500": _nusselt("rayleigh_benard", 1.4717, rayleigh=2500),
    "rayleigh_benard_5000": _nusselt("rayleigh_benard", 2.1103, rayleigh=5000),
    "rayleigh_benard_1e4": _nusselt("rayleigh_benard", 2.6525, rayleigh=1e4),
    "kaminski_prakash_1": _nusselt("kaminski_prakash", 2.0796, ratio=1),
    "kaminski_prakash_5": _nusselt("kaminski_prakash", 3.4045, ratio=5),
    "kaminski_prakash_10": _nusselt("kaminski_prakash", 3.7036, ratio=10),
    "schafer_turek": Benchmark("schafer_turek", [Target("drop", 0.11752, 0.00058, "Pa")], _with_cylinder),
    "tric_cube_1e3": _nusselt("tric_cube", 1.070, 0.01, slow=True, rayleigh=1e3),
    "tric_cube_1e4": _nusselt("tric_cube", 2.054, 0.01, slow=True, rayleigh=1e4),
    "tric_cube_1e5": _nusselt("tric_cube", 4.337, 0.01, slow=True, rayleigh=1e5),
    "cube": Benchmark("cube", [Target("mean", 609.08, 0.15, "K")]),
}


def verify(names: Sequence[str] = (), comm: "Comm | None" = None) -> Iterator[Verdict]:
    """Solve these benchmarks, or all but the slow. One that cannot be solved fails, and the others still run."""
    from simmerx.solvers.solver import Solver

    if strays := [name for name in names if name not in BENCHMARKS]:
        raise unknown("benchmark", strays[0], BENCHMARKS)
    for name in names or [name for name, each in BENCHMARKS.items() if not each.slow]:
        benchmark = BENCHMARKS[name]
        try:
            solution = Solver(comm).solve(benchmark.case())
        except SimmerxError as error:
            yield Verdict(name, [(target, math.nan) for target in benchmark.targets], math.nan, [str(error)])
        else:
            results = [(target, float(target.result(solution))) for target in benchmark.targets]
            yield Verdict(name, results, solution.ledger.imbalance, solution.warnings)
