"""A progress bar for the iterative methods."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

#: The function to call after each step, or with a number of them, if there is one.
Tick: TypeAlias = Callable[..., object] | None


@contextmanager
def progress_bar(wanted: bool, name: str, total: int | None, unit: str = "steps") -> Iterator[Tick]:
    """Without tqdm, the bar is a plain count."""
    if not wanted:
        yield None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        done = 0

        def count(more: int = 1) -> None:
            nonlocal done
            done += more
            print(f"\r{name}: {unit.removesuffix('s')} {done}", end="", file=sys.stderr)

        try:
            yield count
        finally:
            print(file=sys.stderr)
    else:
        with tqdm(desc=name, total=total, unit=f" {unit}") as bar:
            yield bar.update
