"""Sedighi, Salarian and Taherian (2017): which metals, in which layers, make the most even pan."""

from collections.abc import Sequence

from simmerx import Sweep
from simmerx.studies.papers.cookware.checks import all_checks, findings
from simmerx.studies.papers.cookware.figures import draw, tables
from simmerx.studies.papers.cookware.pairs import METALS, Pairs, pan, solve_pairs
from simmerx.studies.papers.cookware.plates import Details, solve_details, solve_variations
from simmerx.studies.papers.study import Bench, Study


def run(bench: Bench, metals: Sequence[str] | None = None) -> Study:
    """Fewer `metals` than the paper's 49 must include silver, nichrome and bismuth."""
    pairs = solve_pairs(metals or METALS, bench.part(0.0, 0.9))
    variations = solve_variations(bench.part(0.9, 0.96))
    return study_of(pairs, solve_details(bench.comm), variations)


def study_of(pairs: Pairs, details: Details, variations: dict[str, Sweep]) -> Study:
    return Study(
        "Cookware",
        "Sedighi, Salarian and Taherian, 2017",
        all_checks(pairs, details, variations),
        lambda page: draw(page, pairs, details, variations),
        tables(pairs, details, variations),
        {"pan": pan()},
        findings(pairs),
    )
