"""A sweep's files: sweep.csv, sweep.png and report.html."""

import io
import itertools
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.files.toml_format import case_text
from simmerx.results.report.page import Page
from simmerx.results.report.unit_format import number
from simmerx.results.storage.atomic import column_title, csv_text
from simmerx.results.storage.output_folder import claim, publish
from simmerx.studies.sweep.result import Point, Sweep

TABLE, PLOT, REPORT = "sweep.csv", "sweep.png", "report.html"
_MOST_ROWS = 500

type Rows = tuple[list[list[Any]], list[str]]


def claim_folder(folder: Path, case: Case, report: bool) -> None:
    claim(folder, "sweep", [TABLE, *[PLOT, REPORT] * report], case)


def write_sweep(result: Sweep, folder: Path, report: bool = True) -> None:
    files: dict[str, str | bytes] = {TABLE: sweep_csv(result)}
    if report:
        picture = _picture(result)
        files |= {PLOT: picture, REPORT: _page(result, picture).html()}
    publish(folder, "sweep", files, case=result.case)


def sweep_csv(result: Sweep) -> str:
    header = [column_title(column.key, column.unit) for column in result.columns]
    header += [column_title(name, unit) for name, unit in result.units.items()]
    rows = (
        [*cells, *map(point.outputs.get, result.units), " | ".join(point.warnings), point.failure.replace("\n", " ")]
        for cells, point in _labelled(result)
    )
    return csv_text([*header, "warnings", "failure"], rows)


def _labelled(result: Sweep) -> Iterator[tuple[Sequence[Any], Point]]:
    return zip(itertools.product(*(column.cells for column in result.columns)), result.points, strict=True)


def overview(result: Sweep) -> str:
    grid = f" ({' × '.join(map(str, result.shape))})" if len(result.shape) > 1 else ""
    earlier = f", {result.resumed} of them from an earlier run" if result.resumed else ""
    return f"{len(result.points)} point{'s' * (len(result.points) > 1)}{grid}{earlier}; {result.seconds:.1f} s."


def point_rows(result: Sweep, most: int) -> Rows:
    """The first points, as a person reads them."""
    scales = {name: result.scale(name) for name in result.units}
    header = [f"{column.key} ({column.unit})" if column.unit else column.key for column in result.columns]
    rows = [
        [
            *cells,
            *(scale(point.outputs[name]) if name in point.outputs else None for name, scale in scales.items()),
            "failed" if point.failure else "warning" if point.warnings else "",
        ]
        for cells, point in itertools.islice(_labelled(result), most)
    ]
    return rows, [*header, *(scale.title(name) for name, scale in scales.items()), ""]


def extreme_rows(result: Sweep) -> Rows:
    rows = []
    for name, values in result.outputs.items():
        if name in result.constant and np.isfinite(values).any():
            scale = result.scale(name)
            rows.append([name, "constant", number(round(scale(np.nanmedian(values)), 9)), scale.symbol, "every point"])
            continue
        for word, pick in (("least", np.nanargmin), ("greatest", np.nanargmax)) if np.isfinite(values).any() else ():
            point, scale = int(pick(values)), result.scale(name)
            flag = " (has a warning)" if result.points[point].warnings else ""
            rows.append([name, word, number(scale(values.flat[point])), scale.symbol, _where(result, point) + flag])
    return rows, ["output", "", "value", "", "at"]


def _where(result: Sweep, point: int) -> str:
    cells = (
        column.cells[int(i)] for column, i in zip(result.columns, np.unravel_index(point, result.shape), strict=True)
    )
    return ", ".join(
        f"{column.key} = {cell if isinstance(cell, str) else number(cell)} {column.unit}".rstrip()
        for column, cell in zip(result.columns, cells, strict=True)
    )


def _picture(result: Sweep) -> bytes:
    from simmerx.studies.sweep.plot import sweep_figure

    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # such as a letter that the font lacks
        sweep_figure(result).savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def _page(result: Sweep, picture: bytes) -> Page:
    from simmerx.studies.sweep.plot import MOST_OUTPUTS

    page = Page(f"Sweep: {result.case.title or Path(result.case.file).name or 'untitled'}", overview(result))
    page.warnings(result.warnings)
    page.heading("Extremes")
    page.table(*extreme_rows(result))
    page.heading("Outputs")
    page.image(
        picture, f"The first {MOST_OUTPUTS} outputs" if len(result.units) - len(result.constant) > MOST_OUTPUTS else ""
    )
    page.note("Only the extremes are checked for accuracy. For a design's error bar, use simmerx run --tolerance.")
    page.heading("Points")
    label = f"The first {_MOST_ROWS} points" if len(result.points) > _MOST_ROWS else "All points"
    page.table(*point_rows(result, _MOST_ROWS), folded_as=label if len(result.points) > 30 else "")
    for title, texts_of in (("Failures", lambda p: filter(None, [p.failure])), ("Warnings", lambda p: p.warnings)):
        found = [(index, text) for index, point in enumerate(result.points) for text in texts_of(point)]
        if found:
            rows = ([_where(result, index), text] for index, text in found[:_MOST_ROWS])
            page.table(rows, ["at", ""], folded_as=f"{title} ({len(found)})")
    page.link(f"Every point, with its warnings: {TABLE}", TABLE)
    page.code(case_text(result.case), folded_as="The case")
    return page
