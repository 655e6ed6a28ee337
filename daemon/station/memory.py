"""Keeps the process from growing over months."""

import ctypes

_LIBC = ctypes.CDLL(None)
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h


def keep_heap_small() -> None:
    """Call it before any thread starts, so that all share one heap.

    The arrays of each second then use the same memory again, and those of a clip are given back at once.
    """
    if hasattr(_LIBC, "mallopt"):
        for setting in ((_ARENA_MAX, 1), (_MMAP_THRESHOLD, 2_000_000), (_TRIM_THRESHOLD, 4_000_000)):
            _LIBC.mallopt(*setting)


def release_free_memory() -> None:
    """glibc keeps what was freed in the middle of its heap, so each brief peak would stay for good."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
