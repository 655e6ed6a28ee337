"""Keeps the process from growing over months."""

import ctypes

_LIBC = ctypes.CDLL(None)


def release_free_memory() -> None:
    """glibc keeps what was freed in the middle of its heap, so each brief peak would stay for good."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
