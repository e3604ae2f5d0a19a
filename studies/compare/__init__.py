"""Finished runs side by side: what differs in their cases, and whether their outputs really differ."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from simmerx.results.report.differences import differences
from simmerx.results.report.noise import output_noise
from simmerx.results.report.unit_format import moment
from simmerx.results.result import Result, load_result
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.studies.compare.report import TABLE, final_fields, write_comparison
from simmerx.studies.compare.result import Comparison, Difference
from simmerx.studies.design.files import Folder, claim

_ROUGH_MARGIN = 3.0  # a rough error is no bound, so a verdict needs room

type RunOrFolder = Result | str | os.PathLike[str]


def compare(
    runs: Iterable[RunOrFolder] | Mapping[str, RunOrFolder], comm: Comm = None, *, out: Folder = None
) -> Comparison:
    """Compare finished runs with the first of them. Every rank must make the call.

    Args:
        runs: Two or more results, or their folders. A mapping gives them names.
        comm: By default, the world.
        out: The folder for the files of `simmerx compare`. Nothing is written without it.
    """
    comm = world() if comm is None else comm
    listed = (
        [runs]
        if isinstance(runs, str | os.PathLike | Result)
        else list(runs.values() if isinstance(runs, Mapping) else runs)
    )
    if len(listed) < 2:
        raise InputError("a comparison needs at least two runs", "Name the folders that simmerx run wrote.")
    results = [each if isinstance(each, Result) else load_result(each) for each in listed]
    named = dict(zip(map(str, runs) if isinstance(runs, Mapping) else _names(results), results, strict=True))
    folder = claim(out, "compare", comm, None, TABLE)
    (_, first), *others = named.items()
    found = {
        output: {name: _difference(first, other, output) for name, other in others if other.units.get(output) == unit}
        for output, unit in first.units.items()
    }
    comparison = Comparison(named, _changes(results), {k: v for k, v in found.items() if v}, tuple(_warnings(named)))
    if folder is None:
        return comparison
    fields = final_fields(comparison)
    return replace(comparison, report=on_root(comm, lambda: write_comparison(comparison, fields, folder)))


def _names(results: Sequence[Result]) -> list[str]:
    """The shortest that tell the runs apart: the ends of their folders' paths, their titles, or their numbers."""
    paths = [Path(os.path.normpath(each.folder)).parts for each in results if each.folder]
    choices = [["/".join(parts[-count:]) for parts in paths] for count in (1, 2, 3)] + [
        [each.title for each in results]
    ]
    numbered = [f"run {number}" for number in range(1, len(results) + 1)]
    return next((names for names in choices if len(set(names) - {""}) == len(results)), numbered)


def _changes(results: Sequence[Result]) -> dict[str, list[str]]:
    """As the cases were written. Otherwise in SI, which also shows a data file that has changed under one name."""
    summaries = [each.summary for each in results]
    written = (
        differences([each["case_as_written"] for each in summaries])
        if all("case_as_written" in each for each in summaries)
        else {}
    )
    return written if written.keys() - {"title"} else differences([each["case"] for each in summaries])


def _difference(first: Result, other: Result, name: str) -> Difference:
    value, is_rough = other.outputs[name] - first.outputs[name], None in (first.errors[name], other.errors[name])
    one, two = (each.rough_errors[name] if each.errors[name] is None else each.errors[name] for each in (first, other))
    error = None if one is None or two is None else one + two
    if abs(value) <= max(output_noise(first, name), output_noise(other, name)):
        return Difference(value, error, "the same", is_rough)
    if error is None or math.isnan(value):
        return Difference(value, error, "error unknown")
    if is_rough:
        return Difference(
            value, error, "probably real" if abs(value) > _ROUGH_MARGIN * error else "within the error", True
        )
    return Difference(value, error, "real" if abs(value) > error else "within the error")


def _warnings(results: Mapping[str, Result]) -> Iterable[str]:
    times = [each.time for each in results.values()]
    if any(not math.isclose(time or 0.0, times[0] or 0.0) for time in times):
        ends = (f"{name} {'is steady' if r.time is None else f'at {moment(r.time)}'}" for name, r in results.items())
        yield f"The outputs and the fields are those at each run's own end: {'; '.join(ends)}."
    for output in dict.fromkeys(name for each in results.values() for name in each.outputs):
        if len(units := {each.units[output] for each in results.values() if output in each.units}) > 1:
            yield f"outputs.{output}: it is in {' and in '.join(sorted(units))}, which cannot be compared."
    for name, result in results.items():
        yield from (f"{name}: {text}" for text in result.warnings)
