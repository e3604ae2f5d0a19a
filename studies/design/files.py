"""The folder of a design tool. It has a summary only while all its files are those of one run."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import simmerx
from simmerx.model.case import Case
from simmerx.model.files.toml import dumps
from simmerx.results.report.page import Page
from simmerx.results.storage.atomic import json_text, require_writable, write_atomically, writing
from simmerx.results.storage.output_folder import REPORT, SUMMARY
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root

FORMAT = 1

type Folder = str | os.PathLike[str] | None


def claim(out: Folder, command: str, comm: Comm) -> Path | None:
    """Refuse, before any long work, a folder that cannot be written or that holds another command's results."""
    if out is None:
        return None
    folder = Path(out).expanduser()

    def check() -> None:
        require_writable(folder)
        if (folder / SUMMARY).exists() and _summary(folder).get("command") != command:
            raise InputError("holds the results of another command", "Name another folder with --out.", "", str(folder))

    on_root(comm, check)
    return folder


def _summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / SUMMARY).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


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
    folder: Path,
    command: str,
    summary: Mapping[str, Any],
    page: Page,
    files: Mapping[str, str],
    stale: tuple[str, ...] = (),
) -> Path:
    """`stale` are the files that an earlier run may have written. Gives the report's path."""
    files = {**files, REPORT: page.html()}
    head = {"format": FORMAT, "command": command, "version": simmerx.__version__}
    earlier = _summary(folder).get("files") or ()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in stale:
            if name in earlier and name not in files:
                (folder / name).unlink(missing_ok=True)
    for name, text in files.items():
        write_atomically(folder / name, text)
    write_atomically(folder / SUMMARY, json_text({**head, **summary, "files": list(files)}))
    return folder / REPORT
