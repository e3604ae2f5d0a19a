"""Rewrite the tables in docs/papers.md from the folder that `simmerx study all` wrote."""

import csv
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"
PAPERS = ("cookware", "kettle", "tank", "bathtub", "washer")
HEADER = "| id | printed | computed | unit | verdict | reason |\n|---|---|---|---|---|---|\n"


def table(checks: Path) -> str:
    """The rows that test the paper. A reason that repeats is given once."""
    with checks.open(encoding="utf-8", newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if row["verdict"] != "not printed"]
    lines, last = [], ""
    for row in rows:
        reason = row["note"]
        figures = [f"{float(row[key]):.6g}" if row[key] else "" for key in ("printed", "computed")]
        cells = [
            f"`{row['id']}`",
            *figures,
            row["unit"],
            row["verdict"],
            "As above." if reason == last != "" else reason,
        ]
        lines.append(f"| {' | '.join(cells)} |\n")
        last = reason
    return HEADER + "".join(lines)


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition("\n## ")[0]
    tables = [f"\n## {name.title()}\n\n{table(Path(sys.argv[1]) / name / 'checks.csv')}" for name in PAPERS]
    PAGE.write_text(introduction + "".join(tables), encoding="utf-8")
