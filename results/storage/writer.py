"""Writing all the files of a finished solve."""

from pathlib import Path
from typing import Any

from simmerx.results.fields.gather import gathered
from simmerx.results.record import Record
from simmerx.results.storage.atomic import write_atomically
from simmerx.results.storage.field_reader import StoredFields
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import Staging
from simmerx.results.storage.ownership import HISTORY, REPORT
from simmerx.results.storage.summary import history_text, summary_of
from simmerx.runtime.mpi import on_root
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.solution import Solution


def write_results(
    solution: Solution, stage: Staging, frames: FrameWriter, report: bool
) -> tuple[dict[str, Any], StoredFields]:
    """Publish a run's files, and give its summary and its stored frames. Every rank calls this.

    The final field joins the frames that are already written.
    """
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
        if report and (html := _report(solution, summary, whole, stage.path)):
            write_atomically(stage.path / REPORT, html)
            files.append(REPORT)
        stage.publish(files, summary)
        return summary, StoredFields(stage.folder, summary)

    return on_root(solution.comm, publish)


def _report(solution: Solution, summary: dict[str, Any], whole: Snapshot | None, folder: Path) -> str:
    """A picture that fails costs a warning, and never the numbers of a long solve."""
    from simmerx.results.report.run_report import run_report
    from simmerx.results.report.subject import Run

    try:
        record = Record(summary, solution.history, solution.node_history)
        page = run_report(Run(record, solution.case, whole, StoredFields(folder, summary)))
    except Exception as error:
        summary["warnings"].append(f"The report could not be drawn ({type(error).__name__}: {error}).")
        return ""
    summary["warnings"] += page.problems
    return page.html()
