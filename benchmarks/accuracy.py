"""The check on every run and the error bars: whether they are right, and what they cost."""

import time
from typing import Any

import simmerx
from benchmarks.measure import ROOT, Bench
from simmerx.solvers.adaptivity.check import LIMIT
from simmerx.studies.verification.exact import GUESSED, HARD, SMOOTH

_CUBE = ROOT / "benchmarks/cases/cube.toml"


def accuracy(bench: Bench) -> None:
    """Cases with exact answers, by a plain run: is each one that is over 2 % off warned of?"""
    verdicts = []
    for name, make in (SMOOTH | HARD | GUESSED).items():
        exact = make()
        result = simmerx.solve(exact.case)
        error = abs(result.outputs["answer"] - exact.value) / exact.scale
        warned = any(text.startswith("outputs.answer") for text in result.warnings)
        verdicts.append((error > LIMIT, warned))
        print(f"  {name}: {100 * error:.2g} % off{', warned' * warned}", flush=True)
    accurate = [warned for off, warned in verdicts if not off]
    print(f"  {len(verdicts)} cases, of which {len(accurate)} are within 2 %")
    bench.accurate("cases that are off with no warning", verdicts.count((True, False)), 0)
    bench.at_most("fraction of the accurate ones that warn", sum(accurate) / len(accurate), 0.1)


def checking(bench: Bench) -> None:
    """What the check and error control add to the cube, in CPU time."""

    def seconds(**options: Any) -> float:
        started = time.process_time()
        simmerx.solve(_CUBE, **options)
        return time.process_time() - started

    seconds()  # to compile the forms
    plain = seconds(check=False)
    bench.at_most("time with the check, over that without", seconds() / plain, 1.3)
    bench.at_most("time with a tolerance of 0.5 K, over that without", seconds(tolerance="0.5 K") / plain, 10.0)
