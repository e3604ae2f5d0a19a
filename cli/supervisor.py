"""Under a memory limit, running the command in a child process, so that a library's crash becomes a message.

MPI, OpenBLAS and gmsh abort when an allocation fails, and a container's limit kills: Python can catch neither.
"""

import contextlib
import ctypes
import os
import signal
import sys
from collections.abc import Callable

from simmerx._launch import under_mpi
from simmerx.runtime.memory import container_limit, memory_remedy, process_limit

_FORWARDED = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_SIGNAL_ON_PARENTS_DEATH = 1  # Linux's PR_SET_PDEATHSIG


def supervise() -> Callable[[], None]:
    """Returns in the process that is to do the work, which calls the result once it has a message of its own."""
    # A scheduler says itself when a job outgrows its control group.
    if sys.platform != "linux" or not (process_limit() or (container_limit() and not under_mpi())):
        return lambda: None
    reader, writer = os.pipe()
    unblocked = signal.pthread_sigmask(signal.SIG_BLOCK, {*_FORWARDED, signal.SIGCHLD})
    if child := os.fork():
        os._exit(_await(child, reader))
    signal.pthread_sigmask(signal.SIG_SETMASK, unblocked)
    ctypes.CDLL(None).prctl(_SIGNAL_ON_PARENTS_DEATH, signal.SIGKILL)

    def ended() -> None:
        os.write(writer, b".")

    return ended


def _await(child: int, reader: int) -> int:
    """The exit status, once the child has ended."""
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        received = signal.sigwaitinfo({*_FORWARDED, signal.SIGCHLD})
        if received.si_signo in _FORWARDED and received.si_pid:  # the terminal's reach the child by themselves
            os.kill(child, received.si_signo)
    status = os.waitstatus_to_exitcode(ended[1])
    os.set_blocking(reader, False)
    with contextlib.suppress(BlockingIOError):
        if status >= 0 and os.read(reader, 1):
            return status
    if -status in _FORWARDED:
        return 128 - status
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    print(
        f"error: the run was cut short ({how}), most likely out of memory\n  {memory_remedy()}",
        file=sys.stderr,
        flush=True,
    )
    return 1
