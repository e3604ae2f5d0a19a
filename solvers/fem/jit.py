"""Compiling forms, safely when several runs share one cache."""

import contextlib
import fcntl
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.cache import cache_folder
from simmerx.runtime.errors import SolveError
from simmerx.runtime.mpi import alone


@functools.cache
def _form_folder() -> Path:
    folder = cache_folder() / "forms"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="simmerx-forms-"))


@contextlib.contextmanager
def _sole_compiler(folder: Path) -> Iterator[None]:
    """The system frees this lock when its holder dies, so whatever is found half compiled under it is abandoned."""
    with (folder / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:  # a network file system without locks: FFCx's own waiting has to do
            pass
        else:
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    for leftover in folder.glob(f"{source.stem}.*"):
                        leftover.unlink(missing_ok=True)
        yield


def compile_form(form: Any) -> Any:
    """Compile on this rank alone, or load what another has compiled."""
    folder = _form_folder()
    compiled = functools.partial(dolfinx.fem.compile_form, alone(), form, jit_options={"cache_dir": folder})
    try:
        with _sole_compiler(folder):
            try:
                return compiled()
            except ImportError:  # a library that a power cut or a full disk has damaged
                for stale in folder.glob("libffcx_*"):
                    stale.unlink(missing_ok=True)
                return compiled()
    except Exception as error:  # cffi, setuptools and the compiler each have their own
        raise SolveError(f"a form could not be compiled: {error}", "Run `simmerx doctor`.") from error
