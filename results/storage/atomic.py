"""Writing files so that a reader meets the old content or the new, and never a part."""

import contextlib
import csv
import io
import json
import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from simmerx.runtime.errors import InputError, SimmerxError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Words a failure to write, such as a full disk, for the user."""
    try:
        yield
    except OSError as error:
        remedy = "Make room, or write elsewhere. Earlier results are untouched."
        raise SimmerxError(f"cannot be written: {error.strerror or error}", remedy, file=str(path)) from error


def write_atomically(path: Path, content: str | bytes) -> None:
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    with writing(path):
        try:
            with draft.open("wb") as stream:
                stream.write(content.encode(errors="replace") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def require_writable(folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot be made or written in. Nothing is left behind."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise NotADirectoryError(0, f"{'it' if nearest == folder else nearest} is not a folder")
        with tempfile.TemporaryFile(dir=nearest):
            pass
    except OSError as error:
        raise unwritable(folder, error) from None


def unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"results cannot be written here: {error.strerror}", "Name another folder with --out.", "", str(folder)
    )


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit, and text that a spreadsheet would run as a formula gets a quote in front."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.startswith("\t") or cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def column_title(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def plain(data: Any) -> Any:
    """As strict JSON holds it: NumPy's types become Python's, and what is not finite becomes None."""
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    if hasattr(data, "tolist"):
        return plain(data.tolist())
    return None if isinstance(data, float) and not math.isfinite(data) else data


def json_text(data: Any) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False, default=str) + "\n"
