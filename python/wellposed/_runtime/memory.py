"""Refuses work that cannot fit in memory, before any of it is allocated."""

from .native import core


def require_memory(
    size: float, what: str, remedy: str = "use an iterative method such as hybrid or cgls"
) -> None:
    """Unless `size` bytes fit, raise an error that is both a MemoryError and a ValueError."""
    core.require_memory(float(size), what, remedy)
