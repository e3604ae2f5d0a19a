"""Giving freed memory back to the system."""

import contextlib
import ctypes


def release_memory() -> None:
    """glibc keeps what meshing and assembly have freed, yet takes fresh pages for the large arrays that follow."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # other C libraries have no such call
        ctypes.CDLL(None).malloc_trim(0)
