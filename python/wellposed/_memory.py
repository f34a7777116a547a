"""Refuses work that cannot fit in memory, before any of it is allocated."""

import contextlib
import os
import resource
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """The input is valid, but too large for the method asked for."""


def capacity() -> int:
    """The bytes that this process may use: the least of the machine's memory and any cap on it."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(
    size: float, what: str, remedy: str = "use an iterative method such as cgls"
) -> None:
    """Raise unless `size` bytes fit."""
    if size > 2**26 and size > (available := capacity()):
        raise TooLargeError(
            f"{what} needs {size / 2**30:,.1f} GiB of memory, and there is only "
            f"{available / 2**30:,.1f} GiB; {remedy}"
        )
