"""FILE:NAME, which picks one part of a file."""

import os
from collections.abc import Collection
from pathlib import Path


def split_source(source: str) -> tuple[Path, str | None]:
    """FILE:NAME as its two parts, unless the whole is the name of a file."""
    path, colon, name = source.rpartition(":")
    has_name = colon and os.path.exists(path) and not os.path.exists(source)
    return (Path(path), name) if has_name else (Path(source), None)


def choose_name(path: Path, name: str | None, names: Collection[str]) -> str:
    """A file with only one part needs no name."""
    if name is None and len(names) == 1:
        return next(iter(names))
    if name is None or name not in names:
        raise ValueError(f"write {path}:NAME with one of {', '.join(names) or 'no variables'}")
    return name
