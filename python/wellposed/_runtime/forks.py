"""Whether this process has inherited threads that no longer exist."""

from pathlib import Path

#: In the flags of a Linux process: it has forked, and has not run another program since.
_FORKED_WITHOUT_EXEC = 0x40


def inherits_openmp() -> bool:
    """GNU OpenMP would wait for ever for the threads that it had in the parent."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        return (
            bool(flags & _FORKED_WITHOUT_EXEC)
            and b"libgomp" in Path("/proc/self/maps").read_bytes()
        )
    except (OSError, IndexError, ValueError):  # it is not Linux
        return False
