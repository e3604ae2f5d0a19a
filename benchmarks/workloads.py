"""Each workload beside its peers, with its targets."""

import shutil
from pathlib import Path

from benchmarks.accuracy import accuracy, checking
from benchmarks.buoyancy import buoyant_cube, cavity
from benchmarks.flow import flow
from benchmarks.heater import heater
from benchmarks.imports import assembly, reading
from benchmarks.measure import ROOT, Bench, Command, Run, job, peer, program, run
from benchmarks.peers.calculix import mean_temperature
from benchmarks.radiation import radiation

CUBE, LARGE = ROOT / "benchmarks/cases/cube.toml", ROOT / "benchmarks/cases/large.toml"
PAN = ROOT / "studies/papers/cookware/pan.toml"
_CUBE_MEAN = 609.08  # K, converged in time on this mesh
_LEDGER = 1e-6
_SAMPLED_ROWS = 10  # the pans' peer takes one first layer in so many
_TENTH, _TINY = {"mesh.size": "4.7 mm"}, {"mesh.size": "20 mm"}
_WORK = "  ranks {ranks}, unknowns {unknowns}: {linear_iterations} Krylov iterations, halo {halo}"


def _prepare(case: Path, script: str, mesh: Path) -> None:
    """Let both sides compile their forms on a tiny mesh, then write the real one for the script."""
    run(job("solve", case, _TINY))
    run(job("export", case, mesh, _TINY))
    run(peer(script, mesh))
    run(job("export", case, mesh))


def cube(bench: Bench) -> None:
    """68,921 unknowns, k(T), 20 steps."""
    mesh, deck = bench.folder / "cube.xdmf", bench.folder / "cube.inp"
    _prepare(CUBE, "cube", mesh)
    ours, script = bench.time(
        {"simmerx, from a ready mesh": job("solve", CUBE, {}), "DOLFINx script, from a ready mesh": peer("cube", mesh)}
    )
    error = ours.found["mean"] - _CUBE_MEAN
    bench.accurate("error of the mean in K, against the script's", error, script.found["mean"] - _CUBE_MEAN)
    bench.accurate("ledger", ours.found["imbalance"], _LEDGER)
    bench.at_least("times faster than the script", script.seconds / ours.seconds, 6)
    command: Command = [program("simmerx"), "run", CUBE, "--no-report", "--out", bench.folder / "cube"]
    if not shutil.which("ccx"):
        print("  CalculiX is skipped: there is no ccx. On Debian: apt-get install calculix-ccx")
        return
    run(job("export", CUBE, deck))
    # CalculiX leaves files in its working folder.
    ccx: Command = ["sh", "-c", 'cd "$0" && exec ccx "$1"', bench.folder, deck.stem]
    whole, calculix = bench.time({"simmerx, whole command": command, "CalculiX, whole command": ccx})
    bench.accurate("error of the mean in K, against CalculiX's", error, mean_temperature(deck) - _CUBE_MEAN)
    bench.at_least("times faster than CalculiX", calculix.seconds / whole.seconds, 6)


def pans(bench: Bench) -> None:
    """2401 pairs of metals, steady, with k(T)."""
    mesh, listing = bench.folder / "pan.xdmf", bench.folder / "pairs.json"
    run(job("export", PAN, mesh))
    pairs = run(job("list_pairs", listing, _SAMPLED_ROWS)).found["pairs"]
    ours, both, script = bench.time(
        {
            "simmerx, all pairs": job("pans"),
            "simmerx, all pairs, 2 ranks": job("pans", ranks=2),
            f"DOLFINx script, {len(pairs)} pairs": peer("pans", mesh, listing),
        }
    )
    means = ours.found["means"]
    gaps = [abs(means["/".join(pair)] - mean) for pair, mean in zip(pairs, script.found["means"], strict=True)]
    bench.accurate("largest gap to the script's means, in K", max(gaps), 0.01)
    bench.accurate("largest gap on 2 ranks, in K", max(abs(both.found["means"][p] - means[p]) for p in means), 1e-4)
    bench.at_least("times faster than the script, per pair", script.seconds / len(pairs) * len(means) / ours.seconds, 5)
    bench.at_least("2 ranks against 1", ours.seconds / both.seconds, 1.8)


def large(bench: Bench) -> None:
    """A steady 3D pan of a million unknowns, with k(T) and copper beside insulation."""
    mesh = bench.folder / "large.xdmf"
    _prepare(LARGE, "large", mesh)
    tenth, ours, both, script = bench.time(
        {
            "simmerx, a tenth of the size": job("solve", LARGE, _TENTH),
            "simmerx, from a ready mesh": job("solve", LARGE, {}),
            "simmerx, from a ready mesh, 2 ranks": job("solve", LARGE, {}, ranks=2),
            "DOLFINx script, from a ready mesh": peer("large", mesh),
        }
    )
    for each in (tenth, ours, both):
        print(_WORK.format(**each.found))
    # The two treat k(T) differently within a cell, so they agree only to a part of the mesh's own error.
    mean = ours.found["mean"]
    bench.accurate("gap to the script's mean, in K", mean - script.found["mean"], (mean - tenth.found["mean"]) / 4)
    bench.accurate("gap on 2 ranks, in K", ours.found["mean"] - both.found["mean"], 1e-4)
    bench.accurate("ledger", ours.found["imbalance"], _LEDGER)
    bench.at_least("times faster than the script", script.seconds / ours.seconds, 2)
    bench.at_most("kB per unknown", ours.memory / ours.found["unknowns"] / 1e3, 1.5)
    bench.at_least("2 ranks against 1", ours.seconds / both.seconds, 1.7)
    tenfold = 10 * tenth.found["unknowns"] / ours.found["unknowns"]
    bench.at_most("time for ten times the unknowns", tenfold * ours.seconds / tenth.seconds, 13)
    bench.at_most("memory for ten times the unknowns", tenfold * ours.memory / tenth.memory, 11)


def steps(bench: Bench) -> None:
    """A coarser cube, with its frames written."""

    def marched(count: int) -> Run:
        settings = ["--set", "mesh.size=10 mm", "--set", f"time.step={200 / count} s"]
        command: Command = [program("simmerx"), "run", CUBE, *settings, "--no-report", "--out", bench.folder / "steps"]
        return bench.time({f"{count} steps": command})[0]

    few, many = marched(100), marched(1000)
    bench.at_most("memory for ten times the steps", many.memory / few.memory, 1.01)


def ranks(bench: Bench) -> None:
    """Coarser meshes on more ranks than there may be cores, for correctness only."""
    for case, size in ((CUBE, "5 mm"), (LARGE, "8 mm")):
        alone = run(job("solve", case, {"mesh.size": size})).found
        for count in (4, 8):
            shared = run(job("communication", case, {"mesh.size": size}, ranks=count)).found
            print((_WORK + ", {reductions} reductions, {exchanges} exchanges").format(**shared))
            gap = (shared["mean"] - alone["mean"]) / (773 - 293)
            bench.accurate(f"{case.stem} on {count} ranks: gap as a share of the range", gap, 1e-6)


def commands(bench: Bench) -> None:
    """Small commands, with warm caches."""
    case = ROOT / "examples/pan.toml"
    solve = ["run", case, "--no-report", "--out", bench.folder / "pan"]
    for arguments, limit in ((["--help"], 0.7), (["check", case], 0.7), (solve, 2)):
        run(command := [program("simmerx"), *arguments])
        bench.at_most(f"seconds for {arguments[0]}", bench.time({f"simmerx {arguments[0]}": command})[0].seconds, limit)


def reports(bench: Bench) -> None:
    """What each example's report adds to its run, and its size; then the size for a million unknowns."""
    for case in [*sorted((ROOT / "examples").glob("*.toml")), LARGE]:
        found = run(job("report", case, bench.folder / case.stem)).found
        bench.at_most(f"{case.stem}: MB", found["bytes"] / 1e6, 25 if case == LARGE else 5)
        if case != LARGE:
            bench.at_most(f"{case.stem}: seconds added", found["seconds"], 3)


WORKLOADS = {
    each.__name__: each
    for each in (
        commands,
        accuracy,
        checking,
        heater,
        cube,
        pans,
        large,
        flow,
        cavity,
        buoyant_cube,
        radiation,
        steps,
        ranks,
        reports,
        reading,
        assembly,
    )
}
