"""The limit on this process's memory, and giving freed memory back to the system."""

import contextlib
import ctypes
import os
import resource
from pathlib import Path

_NO_LIMIT = 2**60  # bytes: version 1 of Linux's control groups writes a huge number for none
_ALLOCATION_FAILURES = (
    "failed to map segment",
    "cannot allocate memory",
    "bad_alloc",
    "out of memory",
    "error code 55",
)


def release_memory() -> None:
    """glibc keeps what meshing and assembly have freed, yet takes fresh pages for the large arrays that follow."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # other C libraries have no such call
        ctypes.CDLL(None).malloc_trim(0)


def process_limit() -> int | None:
    """The bytes that `ulimit -v` or `ulimit -d` allows, if either is set."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def container_limit() -> int | None:
    """The bytes that a container's control group allows, if it has a limit."""
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            if (limit := int(Path(file).read_text())) < _NO_LIMIT:
                return limit
    return None


def available_memory() -> float:
    """The bytes that this process may hope to get."""
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return float(min(filter(None, (machine, process_limit(), container_limit()))))


def is_out_of_memory(error: BaseException) -> bool:
    """Libraries report a failed allocation as errors of many types."""
    return isinstance(error, MemoryError) or any(words in str(error).lower() for words in _ALLOCATION_FAILURES)


def memory_remedy() -> str:
    """What to do when memory runs out, with the limit if there is one."""
    remedy = "a larger mesh.size, or more ranks on more machines."
    if limit := process_limit():
        allowed = f"This process may use {limit / 1e9:.2g} GB (ulimit), and the libraries alone take 0.8 GB."
        return f"{allowed} Raise the limit, or use {remedy}"
    if limit := container_limit():
        return f"This container may use {limit / 1e9:.2g} GB. Raise that, or use {remedy}"
    return f"Use {remedy}"
