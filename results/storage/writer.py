"""Writing all the files of a finished solve."""

from typing import Any

from simmerx.results.fields.gather import gathered
from simmerx.results.result import Result
from simmerx.results.storage.atomic import json_text, write_atomically
from simmerx.results.storage.field_reader import StoredFields
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import HISTORY, REPORT, Staging
from simmerx.results.storage.summary import history_text, summary_of
from simmerx.runtime.mpi import on_root
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.solution import Solution


def write_results(solution: Solution, stage: Staging, frames: FrameWriter, report: bool) -> Result:
    """Every rank calls this. The final field joins the frames that are already written."""
    summary, snapshot = summary_of(solution), solution.snapshot
    if snapshot is not None:
        frames.add(snapshot)
        grid = snapshot.grid
        summary["field"] = {
            "regions": list(grid.region_names),
            "dimension": grid.dimension,
            "order": grid.order,
            "axisymmetric": grid.axisymmetric,
        }
    whole = gathered(snapshot, solution.comm) if report else None

    def publish() -> tuple[dict[str, Any], StoredFields]:
        files = frames.finish()
        if solution.history:
            write_atomically(stage.path / HISTORY, history_text(summary, solution.history, solution.node_history))
            files.append(HISTORY)
        if report and (html := _report(solution, summary, whole)):
            write_atomically(stage.path / REPORT, html)
            files.append(REPORT)
        summary["files"] = [name for name in files if "/" not in name]
        stage.publish(files, json_text(summary))
        return summary, StoredFields(stage.folder, summary)

    written, fields = on_root(solution.comm, publish)
    return Result(written, solution.history, solution.node_history, fields)


def _report(solution: Solution, summary: dict[str, Any], whole: Snapshot | None) -> str:
    """A picture that fails costs a warning, and never the numbers of a long solve."""
    from simmerx.results.report.run_report import run_report

    try:
        page = run_report(Result(summary, solution.history, solution.node_history), solution.case, whole)
    except Exception as error:
        summary["warnings"].append(f"The report could not be drawn ({type(error).__name__}: {error}).")
        return ""
    summary["warnings"] += page.problems
    return page.html()
