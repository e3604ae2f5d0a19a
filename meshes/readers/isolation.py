"""Running a reader in a process of its own: gmsh, OpenCASCADE and VTK crash on some files, print, and keep state."""

import contextlib
import json
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sized
from pathlib import Path
from typing import Any

from simmerx.meshes.generate.coarsening import coarsening, size_factor
from simmerx.meshes.readers.raw_mesh import damaged
from simmerx.runtime.errors import InputError, SimmerxError
from simmerx.runtime.progress import listening, report_progress

# Starts the lines in which the reader's process reports its progress.
_PROGRESS = "simmerx progress "
# CPU seconds before a reader is taken to hang: a base, and ten times what a byte or a face of a sound file needs.
_PATIENCE, _SECONDS_PER_BYTE, _SECONDS_PER_FACE = 30, 2e-5, 0.05


class ReaderCrash(InputError):
    """The reader's process died or hung. `stage` is the last that it reported."""

    stage = ""


def in_subprocess[T](reader: Callable[..., T], *arguments: Any) -> T:
    with tempfile.TemporaryDirectory(prefix="simmerx-") as folder:
        job, answer, log = Path(folder, "job"), Path(folder, "answer"), Path(folder, "log")
        job.write_bytes(pickle.dumps(sys.path) + pickle.dumps((reader, arguments, size_factor())))
        start = (
            "import pickle, sys; job = open(sys.argv[1], 'rb'); sys.path[:] = pickle.load(job); "
            f"from {__name__} import serve; serve(*pickle.load(job), sys.argv[2])"
        )
        status, stage = _run([sys.executable, "-P", "-c", start, str(job), str(answer)], log)
        if not answer.exists():
            if status == -signal.SIGKILL:
                raise MemoryError
            if status > 0 and (said := log.read_text(errors="replace").strip().splitlines()):
                raise damaged(said[-1])
            error = damaged("its reader did not finish" if status == -signal.SIGPROF else "its reader crashed")
            crash = ReaderCrash(error.cause, error.mend)
            crash.stage = stage
            raise crash
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, Exception):
        raise result
    return result


def _run(command: list[str], log: Path) -> tuple[int, str]:
    """The exit status, and the last stage that was reported."""
    stage = ""
    with (
        log.open("wb") as errors,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        try:
            for line in process.stdout or ():
                if line.startswith(_PROGRESS.encode()):
                    stage, fraction = json.loads(line[len(_PROGRESS) :])
                    report_progress(stage, fraction)
            return process.wait(), stage
        finally:
            process.kill()
            report_progress("", 1.0)


@contextlib.contextmanager
def time_limit(work: Path | Sized) -> Iterator[None]:
    """End the reader's process if it loops for ever on a file, or on a model with these faces."""
    seconds = work.stat().st_size * _SECONDS_PER_BYTE if isinstance(work, Path) else len(work) * _SECONDS_PER_FACE
    signal.setitimer(signal.ITIMER_PROF, _PATIENCE + seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def serve(reader: Callable[..., Any], arguments: tuple[Any, ...], factor: int, answer: str) -> None:
    try:
        with coarsening(factor), listening(lambda *news: print(f"\n{_PROGRESS}{json.dumps(news)}", flush=True)):
            result = reader(*arguments)
    except (SimmerxError, ImportError) as error:
        result = error
    except OSError as error:  # a missing system library is no fault of the file
        result = ImportError(str(error)) if "shared object" in str(error) else damaged(error)
    except Exception as error:  # gmsh raises nothing narrower
        result = damaged(error)
    draft = Path(f"{answer}.draft")
    draft.write_bytes(pickle.dumps(result))
    draft.replace(answer)
