"""A progress bar for the iterative methods."""

import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

#: The function to call after each step, if there is one.
Tick: TypeAlias = Callable[[], object] | None


@contextmanager
def progress_bar(wanted: bool, name: str, total: int | None, unit: str = "steps") -> Iterator[Tick]:
    """Without tqdm, the bar is a plain count."""
    if not wanted:
        yield None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        steps = itertools.count(1)
        try:
            yield lambda: print(
                f"\r{name}: {unit.removesuffix('s')} {next(steps)}", end="", file=sys.stderr
            )
        finally:
            print(file=sys.stderr)
    else:
        with tqdm(desc=name, total=total, unit=f" {unit}") as bar:
            yield bar.update
