"""Moving water: Graetz's problem, and a tank that is charged from the top."""

from benchmarks.measure import ROOT, Bench, Command, program, run

_CASES = ROOT / "tests/solvers/physics/flow/cases"
# A case, further arguments, and the most seconds for the whole command.
_RUNS = {
    "3D tube from CAD": (_CASES / "tube_3d.toml", [], 10),
    "Graetz's pipe to 0.5 %": (_CASES / "pipe_hot_wall.toml", ["--tolerance", "0.5 %"], 10),
    "charging tank": (ROOT / "benchmarks/cases/charging_tank.toml", ["--no-check"], 12),
}


def flow(bench: Bench) -> None:
    """Whole commands, with warm caches."""
    for name, (case, arguments, limit) in _RUNS.items():
        command: Command = [program("simmerx"), "run", case, *arguments, "--no-report", "--out", bench.folder / "flow"]
        run(command)
        bench.at_most(f"seconds for the {name}", bench.time({name: command})[0].seconds, limit)
