"""Which files in a folder simmerx wrote, and with which command. Only those may be replaced or removed.

A command lists its files, each with a digest, in its summary.json, or else in a hidden manifest. Folders of the first
release have no digests, and some no list: their files are recognised by their content.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.encoding import locate
from simmerx.runtime.errors import InputError

SUMMARY, HISTORY, FIELDS, REPORT = "summary.json", "history.csv", "fields.pvd", "report.html"
FRAMES, MANIFEST = "fields", ".simmerx-files.json"
RUN = "run"
_FRAME = re.compile(r"frame_\d+(_\d+)?\.p?vtu")
_PATH_KEYS = ("file", "facets")
_HEAD_BYTES = 1 << 16  # enough for the header of any table
# For each command of the first release that kept no list: the file that marks its folder, a pattern in that file's
# head, and the other files.
_UNLISTED = {
    "sweep": ("sweep.csv", rb",warnings,failure\n", ("sweep.png", REPORT)),
    "reduce": ("reduction.json", rb'"verdict": ', ("reduced.toml", "errors.csv", REPORT)),
    "study": ("checks.csv", rb"^id,printed,computed,unit,verdict", (REPORT,)),
    "mesh": (
        "mesh.png",
        rb"Software\0Matplotlib",
        ("mesh.msh", "mesh.vtu", "mesh_in_metres.msh", "mesh_in_metres.vtu"),
    ),
}

type Digests = dict[str, str | None]


def digests(folder: Path, names: Iterable[str]) -> Digests:
    """SHA-256 digests of these files. Frames, which are large and which nobody edits, get none."""
    return {name: _digest(folder / name) for name in names if "/" not in name}


def files_of(folder: Path, command: str) -> list[str]:
    """The files that this command wrote in the folder, and that nobody has changed since."""
    listed = _listed(folder, command)
    return [name for name, known in listed.items() if is_plain(name) and _is_unchanged(folder / name, known)]


def frames_in(folder: Path) -> list[str]:
    return [f"{FRAMES}/{path.name}" for path in folder.glob(f"{FRAMES}/*") if _FRAME.fullmatch(path.name)]


def is_plain(name: str) -> bool:
    """Whether a name that was read from a list stays inside its folder."""
    first, slash, rest = name.partition("/")
    return first == FRAMES and bool(_FRAME.fullmatch(rest)) if slash else name not in ("", ".", "..")


def manifest_with(folder: Path, command: str, files: Digests) -> dict[str, Any]:
    """The folder's manifest, with this command's entry replaced."""
    return {"format": 1, "commands": {**_manifest(folder), command: files}}


def require_replaceable(folder: Path, command: str, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Raise an InputError if writing these files would replace an input, a user's file or another command's."""
    names = list(names)
    present = [name for name in [*names, *(frames_in(folder) * (FIELDS in names))] if os.path.lexists(folder / name)]
    own, read = set(files_of(folder, command)) if present else set(), {path.resolve() for path in inputs}
    for name in present:
        if (folder / name).resolve() in read:
            cause = f"the case reads its '{name}', which the results would replace"
        elif name in own:
            continue
        elif name in _listed(folder, command) and (folder / name).is_file():
            cause = f"its '{name}' has been changed since simmerx wrote it, and would be replaced"
        elif other := next((each for each in _commands(folder) if name in files_of(folder, each)), None):
            cause = f"holds the results of another command: its '{name}' is from simmerx {other}"
            raise InputError(cause, "Name another folder with --out.", file=str(folder))
        else:
            cause = f"its '{name}' is in the way of the results, and simmerx did not write it"
        raise InputError(cause, "Name another folder with --out, or move that file.", file=str(folder))


def inputs_of(case: Case | None) -> list[Path]:
    """The data and geometry files that a case reads."""

    def within(part: Any, key: str) -> Iterator[str]:
        if isinstance(part, Mapping):
            for name, inner in part.items():
                yield from within(inner, str(name))
        elif isinstance(part, list | tuple):
            for inner in part:
                yield from within(inner, key)
        elif key.rpartition(".")[2].strip().lower() in _PATH_KEYS and isinstance(part, str | os.PathLike):
            yield os.fspath(part)

    return [locate(name, case.scope.folder) for name in within(case.written(), "")] if case else []


def _listed(folder: Path, command: str) -> Digests:
    summary = _read_json(folder / SUMMARY)
    if _command_of(summary) == command:
        known = summary["digests"] if isinstance(summary.get("digests"), dict) else {}
        frames = frames_in(folder) if FIELDS in summary["files"] else []
        return {str(name): known.get(str(name)) for name in (SUMMARY, *summary["files"], *frames)}
    if command in (manifest := _manifest(folder)):
        return manifest[command]
    return dict.fromkeys(_recognised(folder, command))


def _command_of(summary: Mapping[str, Any]) -> str | None:
    if "format" not in summary or not isinstance(summary.get("files"), list):
        return None
    return summary.get("command") or (RUN if "energy" in summary else None)


def _commands(folder: Path) -> list[str]:
    return [*filter(None, [_command_of(_read_json(folder / SUMMARY))]), *_manifest(folder), *_UNLISTED]


def _recognised(folder: Path, command: str) -> list[str]:
    if command not in _UNLISTED:
        return []
    marker, pattern, others = _UNLISTED[command]
    if not re.search(pattern, _read(folder / marker, _HEAD_BYTES)):
        return []
    report, summary = _read(folder / REPORT), _read_json(folder / SUMMARY)
    if b"default-src 'none'" not in report or (_command_of(summary) and REPORT in summary["files"]):
        others = tuple(name for name in others if name != REPORT)
    # A study's report links to each of its tables and cases.
    linked = re.findall(rb'href="\./([\w.-]+)"', report) if command == "study" else []
    return [marker, *others, *(name.decode() for name in linked)]


def _manifest(folder: Path) -> dict[str, Digests]:
    commands = _read_json(folder / MANIFEST).get("commands")
    return {k: v for k, v in commands.items() if isinstance(v, dict)} if isinstance(commands, dict) else {}


def _is_unchanged(path: Path, known: str | None) -> bool:
    return path.is_file() and known in (None, known and _digest(path))


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _read(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(size)
    except OSError:
        return b""


def _read_json(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(_read(path))
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}
