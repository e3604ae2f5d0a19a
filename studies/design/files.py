"""The folder of a design tool: its summary, its report and its case files."""

import importlib.metadata
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.toml import dumps
from simmerx.results.report.page import Page
from simmerx.results.storage import output_folder
from simmerx.results.storage.ownership import REPORT, SUMMARY
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root

FORMAT = 1

type Folder = str | os.PathLike[str] | None


def claim(out: Folder, command: str, comm: Comm, case: Case | None, *names: str) -> Path | None:
    """Refuse, before any long work, a folder that cannot take the summary, the report and these files."""
    if out is None:
        return None
    folder = Path(out).expanduser()
    on_root(comm, lambda: output_folder.claim(folder, command, [SUMMARY, REPORT, *names], case))
    return folder


def case_file(case: Case, folder: Path, name: str, comment: str, page: Page) -> dict[str, str]:
    """The case under this name; or nothing, and a warning on the page, if it holds Python objects."""
    try:
        text = f"# {comment}\n{dumps(case, folder)}"
    except InputError as error:
        page.warnings([f"{name} was not written: {error.key}: {error.cause}."])
        return {}
    page.code(text, folded_as=name)
    return {name: text}


def publish(
    folder: Path, command: str, case: Case | None, summary: Mapping[str, Any], page: Page, files: Mapping[str, str]
) -> Path:
    """Write the tool's files in place of its earlier ones, and give the report's path."""
    head = {"format": FORMAT, "command": command, "version": importlib.metadata.version("simmerx")}
    output_folder.publish(folder, command, {**files, REPORT: page.html()}, {**head, **summary}, case)
    return folder / REPORT
