"""Running a reader in a process of its own: gmsh, OpenCASCADE and VTK crash on some files, print, and keep state."""

import contextlib
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from simmerx.meshes.readers.raw_mesh import damaged
from simmerx.runtime.errors import SimmerxError


def apart[T](reader: Callable[..., T], *arguments: Any) -> T:
    with tempfile.TemporaryDirectory(prefix="simmerx-") as folder:
        job, answer = Path(folder, "job"), Path(folder, "answer")
        job.write_bytes(pickle.dumps(sys.path) + pickle.dumps((reader, arguments)))
        start = (
            "import pickle, sys; job = open(sys.argv[1], 'rb'); sys.path[:] = pickle.load(job); "
            f"from {__name__} import serve; serve(*pickle.load(job), sys.argv[2])"
        )
        done = subprocess.run(
            [sys.executable, "-P", "-c", start, job, answer], stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
        if not answer.exists():
            if done.returncode == -signal.SIGKILL:
                raise MemoryError
            if done.returncode == -signal.SIGPROF:
                raise damaged("its reader did not finish")
            said = done.stderr.decode(errors="replace").strip().splitlines()
            raise damaged(said[-1] if said and done.returncode > 0 else "its reader crashed")
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, Exception):
        raise result
    return result


@contextlib.contextmanager
def impatiently(path: Path) -> Iterator[None]:
    """Parsers loop for ever on some damaged files. This ends the reader's process, long after a sound one is read."""
    signal.setitimer(signal.ITIMER_PROF, 30 + path.stat().st_size / 50_000)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def serve(reader: Callable[..., Any], arguments: tuple[Any, ...], answer: str) -> None:
    try:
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
