"""A folder for what is slow to compute and safe to lose."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any


def cache_folder() -> Path:
    if chosen := os.environ.get("SIMMERX_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "simmerx"


def recall(name: str) -> Any:
    """What `remember` stored under this name, or None."""
    try:
        return json.loads((cache_folder() / f"{name}.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def remember(name: str, content: Any) -> None:
    """Store JSON atomically. A read-only home costs speed only."""
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        draft = cache_folder() / f"{name}.{os.urandom(6).hex()}.tmp"
        draft.write_text(json.dumps(content), encoding="utf-8")
        draft.replace(cache_folder() / f"{name}.json")
