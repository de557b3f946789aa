"""Keeping a long crawl's memory near what it really uses."""

import ctypes
import platform

_M_MMAP_THRESHOLD = -3  # from glibc's malloc.h
_LARGE_BYTES = 256 * 1024  # above a reply or a page, so that only arrays are mapped one by one


def give_back_large_blocks() -> None:
    """Have glibc return each large array to the system when it is freed.

    Left alone, it learns to keep them in its heap. A crawl's arrays are a little longer in every
    round, so they do not fit the holes that the last ones left. This affects the whole process,
    which is why the command asks for it and the library does not.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
