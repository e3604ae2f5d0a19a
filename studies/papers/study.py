"""What the study of a paper is given, and what it gives back.

def run(bench: Bench) -> Study:
    time = simmerx.Solver(bench.comm).solve(case).outputs["time"]
    checks = [compare("table6_time", 44.97, time, "s", within=0.5)]
    return Study("Kettle", "Borowy and Leung, 2020", checks, lambda page: page.text("..."))

Every rank calls `run`. Rank 0 alone calls `draw` and writes the files, so `draw` must not communicate.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from simmerx.model.case import Case
from simmerx.runtime.mpi import Comm as Comm
from simmerx.runtime.mpi import world
from simmerx.studies.papers.drawing import Page

REPRODUCED = "reproduced"
CORRECTED = "reproduced with corrected inputs"  # not from the inputs as printed
FITTED = "fitted"  # the model was chosen or tuned to give it, so it is no test
MISPRINT = "misprint"
NOT_DETERMINABLE = "not determinable"  # the paper leaves out something that the figure depends on
NOT_PRINTED = "not printed"  # a figure of our own
DIFFERS = "differs"  # for no known reason: look for a fault
VERDICTS = (REPRODUCED, CORRECTED, FITTED, MISPRINT, NOT_DETERMINABLE, NOT_PRINTED, DIFFERS)


class Check(NamedTuple):
    """A row of checks.csv. The figures are in `unit`; `note` gives the reason for the verdict.

    A claim in words, such as a ranking, is 1 where it holds and 0 where it does not, and its note spells it out.
    """

    id: str
    printed: float | None
    computed: float | None
    unit: str
    verdict: str
    note: str = ""


class Excuse(NamedTuple):
    """Why a printed figure may differ from ours. It counts only if its evidence `holds`."""

    verdict: str
    reason: str
    holds: bool


def compare(
    id: str,
    printed: float | None,
    computed: float,
    unit: str,
    *,
    within: float = 0.0,
    note: str = "",
    agrees: str = REPRODUCED,
    excuse: Excuse | None = None,
) -> Check:
    """A check whose verdict follows from the figures: `agrees` if they lie `within` so much of each other.

    If they do not, it is that of an `excuse` that holds, and else "differs".
    """
    if printed is None:
        return verify(id, computed, unit, math.isfinite(computed), note)
    if abs(computed - printed) <= within:
        return Check(id, printed, float(computed), unit, agrees, note or _agreement(within, unit))
    if excuse is not None and excuse.holds:
        return Check(id, printed, float(computed), unit, excuse.verdict, f"{note} {excuse.reason}".strip())
    return Check(id, printed, float(computed), unit, DIFFERS, note)


def verify(id: str, computed: float, unit: str, holds: bool, note: str, agrees: str = NOT_PRINTED) -> Check:
    """A figure that the paper does not print. It differs unless what the `note` expects of it `holds`."""
    return Check(id, None, float(computed), unit, agrees if holds else DIFFERS, note)


def _agreement(within: float, unit: str) -> str:
    return f"Agrees within {within:g} {unit}".rstrip() + "." if within else "Agrees exactly."


class Table(NamedTuple):
    """The content of a CSV file. Titles carry their units, as in "time [s]"."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Study:
    """`draw` adds the text and figures that follow the table of checks in the report, and `findings` come before it.

    `tables` are written as NAME.csv and `cases` as NAME.toml, and the report links to them.
    """

    title: str
    source: str
    checks: Sequence[Check]
    draw: Callable[[Page], None]
    tables: Mapping[str, Table] = field(default_factory=dict)
    cases: Mapping[str, Case] = field(default_factory=dict)
    findings: Sequence[str] = ()

    def __post_init__(self) -> None:
        ids = [check.id for check in self.checks]
        if wrong := [check.id for check in self.checks if check.verdict not in VERDICTS or ids.count(check.id) > 1]:
            raise ValueError(f"these checks are repeated, or have an unknown verdict: {', '.join(wrong)}")

    def __getitem__(self, id: str) -> Check:
        return {check.id: check for check in self.checks}[id]


@dataclass(frozen=True)
class Bench:
    """`progress` takes the fraction that is done. Long work may keep journals in `folder`, unless that is None."""

    comm: Comm = field(default_factory=world)
    progress: Callable[[float], None] = lambda fraction: None
    folder: Path | None = None

    def part(self, start: float, end: float) -> Self:
        """For the piece of the work that lies between these fractions of the whole."""
        return replace(self, progress=lambda fraction: self.progress(start + fraction * (end - start)))
