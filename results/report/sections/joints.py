"""Which parts of an assembly touch, and over what area."""

from collections.abc import Mapping, Sequence
from typing import Any

from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import number

_MOST_SHOWN = 12  # rows; a longer table is folded away


def add_joints(page: Page, run: Run) -> None:
    if joints := run.take("joints"):
        page.heading("Parts that touch")
        page.table(*joint_table(joints), folded_as=f"{len(joints)} pairs of parts" * (len(joints) > _MOST_SHOWN))


def joint_table(joints: Sequence[Mapping[str, Any]]) -> tuple[list[list[str]], list[str]]:
    """The rows and the header. A plane model has lengths in place of areas."""
    plane = "length" in joints[0]
    rows = [
        [
            *each["between"],
            each["kind"],
            number(size, 4) if (size := 1e3 * each["length"] if plane else 1e6 * each["area"]) else "",
            number(1e3 * each["gap"], 2) if each["gap"] else "",
        ]
        for each in joints
    ]
    return rows, ["part", "and part", "joint", "length (mm)" if plane else "area (mm²)", "gap (mm)"]
