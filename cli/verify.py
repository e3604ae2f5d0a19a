"""simmerx verify"""

from collections.abc import Iterator
from typing import Annotated

import typer

from simmerx.cli.terminal import progress, say, table, warn
from simmerx.studies.verify import BENCHMARKS, LEDGER_TOLERANCE, Verdict, meets, verify

_HEADER = ["benchmark", "quantity", "target", "result", "error", "allowed", "unit", ""]


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help=f"Only these: {', '.join(BENCHMARKS)}.", show_default=False),
    ] = None,
) -> int:
    """Solve the published benchmarks, and compare each result with its target. The exit status is 1 after a miss.

    The slow ones run only when they are named. It also runs under mpiexec.
    """
    usual = [name for name, each in BENCHMARKS.items() if not each.slow]
    wanted, verdicts = [name.strip().lower() for name in names or usual], []
    with progress("Benchmarks") as advance:
        for verdict in verify(wanted):
            verdicts.append(verdict)
            advance(len(verdicts) / len(wanted))
    table((row for verdict in verdicts for row in _rows(verdict)), _HEADER)
    for verdict in verdicts:
        for note in verdict.notes:
            warn(f"{verdict.benchmark}: {note}")
    if missed := [verdict.benchmark for verdict in verdicts if not verdict.passed]:
        say(
            f"\nMissed {len(missed)} of {len(verdicts)}: {', '.join(missed)}. Run simmerx doctor, and please report it."
        )
        return 1
    worst = max(verdict.imbalance for verdict in verdicts)
    say(f"\nPassed {len(verdicts)} of {len(verdicts)}. Every energy ledger closes to {worst:.0e} or better.")
    return 0


def _rows(verdict: Verdict) -> Iterator[list[object]]:
    label = verdict.benchmark
    for target, result in verdict.results:
        figures = [f"{result:.7g}", f"{result - target.value:+.2g}"] if result == result else ["–", "–"]
        mark = "ok" if meets(target, result) else "MISS"
        yield [label, target.name, f"{target.value:.7g}", *figures, f"{target.tolerance:g}", target.unit, mark]
        label = ""
    if verdict.imbalance > LEDGER_TOLERANCE:
        yield ["", "ledger", 0, *[f"{verdict.imbalance:.1e}"] * 2, LEDGER_TOLERANCE, "", "MISS"]
