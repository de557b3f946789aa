"""Keeping a long crawl's memory near what it really uses."""

import asyncio
import ctypes
import platform

_M_MMAP_THRESHOLD = -3  # from glibc's malloc.h
_LARGE_BYTES = 256 * 1024  # above a reply or a page, so that only arrays are mapped one by one
_TRIM_SECONDS = 5


def give_memory_back() -> None:
    """Have glibc return freed memory to the system, for as long as the present event loop runs.

    Left alone, it learns to keep large arrays in its heap. A crawl's arrays are a little longer in
    every round, so they do not fit the holes that the last ones left. Nor does it return the holes
    that small blocks leave. This affects the whole process, which is why the command asks for it
    and the library does not.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    libc, loop = ctypes.CDLL(None), asyncio.get_running_loop()

    def trim() -> None:
        libc.malloc_trim(0)
        loop.call_later(_TRIM_SECONDS, trim)

    libc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
    loop.call_later(_TRIM_SECONDS, trim)
