"""The workloads of laminar flow."""

import json

from benchmarks.measure import ROOT, Bench, job, peer, program, run

_CAVITY, _CUBE = (ROOT / f"studies/verification/{name}.toml" for name in ("de_vahl_davis", "tric_cube"))
_CAVITY_NUSSELT, _CUBE_NUSSELT = 8.8252, 4.337  # by Le Quéré, and by Tric, Labrosse and Betrouni
_EQUAL = 3e-4  # of the Nusselt number: the accuracy that both sides must reach


def cavity(bench: Bench) -> None:
    """de Vahl Davis's cavity at a Rayleigh number of a million, from rest."""
    jobs = {
        "simmerx, from a ready mesh": job("solve", _CAVITY, {}),
        "DOLFINx script, from a ready mesh": peer("cavity"),
    }
    for command in jobs.values():  # to compile the forms
        run(command)
    ours, script = bench.time(jobs)
    for name, each in (("simmerx", ours), ("the script", script)):
        bench.accurate(f"error of Nu, {name}", each.found["nusselt"] / _CAVITY_NUSSELT - 1, _EQUAL)
    bench.at_most("time over the script's", ours.seconds / script.seconds, 2)


def buoyant_cube(bench: Bench) -> None:
    """Tric's cube at a Rayleigh number of 100,000: the whole command, with its check."""
    run(job("solve", _CUBE, {"rayleigh": 1e3, "mesh.size": 0.5}))
    out = bench.folder / "buoyant_cube"
    (ours,) = bench.time({"simmerx, whole command": [program("simmerx"), "run", _CUBE, "--no-report", "--out", out]})
    nusselt = json.loads((out / "summary.json").read_text(encoding="utf-8"))["outputs"]["nusselt"]["value"]
    bench.accurate("error of Nu", nusselt / _CUBE_NUSSELT - 1, 0.01)
    bench.at_most("seconds", ours.seconds, 120)
    bench.at_most("GB", ours.memory / 1e9, 4)
