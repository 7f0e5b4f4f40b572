"""How a command's process gets its memory. Programs that call the API keep their own settings."""

import ctypes
import gc
import os
import platform

# The numbers of glibc's options, from malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def reuse_memory() -> None:
    """Keep freed memory in one pool for numpy, Arrow and both threads.

    Otherwise each keeps a pool of its own, and large arrays are fetched from the system anew each time.
    """
    # At its usual pace, looking for cycles is a twentieth of a run, and finds next to none.
    gc.set_threshold(1_000_000)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_TRIM_THRESHOLD, 2**28), (_MMAP_THRESHOLD, 2**25), (_ARENA_MAX, 1)):
            ctypes.CDLL(None).mallopt(option, value)
