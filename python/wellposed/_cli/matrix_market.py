"""Reads Matrix Market files. SciPy's reader ends a number at the first sign it does not know."""

import io
import re
from pathlib import Path
from typing import Any

import scipy.io

from .dialect import TextError
from .sparse_arrays import read_with

_INTEGER = rb"[-+]?\d+"
_REAL = rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf|infinity|nan))"
_VALUES = {
    "pattern": [],
    "integer": [_INTEGER],
    "unsigned-integer": [_INTEGER],
    "complex": [_REAL, _REAL],
}
#: Any comments, and then the line of sizes.
_HEADER = re.compile(rb"(?:[ \t\r]*(?:%.*)?\n)*.*\n?")


def read_mtx(path: Path, _: str | None) -> Any:
    raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    stream: Any = io.BytesIO(raw)  # the stubs of SciPy 1.15 know only of paths
    _rows, _columns, entries, layout, field, _symmetry = scipy.io.mminfo(stream)
    if entries > 2 * len(raw):
        raise ValueError(f"its header claims {entries} entries, more than it can hold")
    header = _HEADER.match(raw)
    assert header is not None
    text = header[0] + raw[header.end() :].translate(
        bytes.maketrans(b"dD", b"eE")
    )  # Fortran's exponents

    cells = [_INTEGER] * (2 if layout == "coordinate" else 0) + _VALUES.get(field, [_REAL])
    line = rb"[ \t]*(?:" + rb"[ \t]+".join(cells) + rb")?[ \t\r]*$"
    if wrong := re.compile(rb"^(?!" + line + rb").+", re.MULTILINE).search(text, header.end()):
        given = raw[wrong.start() : wrong.end()][:60].decode(errors="replace").strip()
        raise TextError(
            text.count(b"\n", 0, wrong.start()) + 1,
            f"{given!r} is not an entry of a {field} {layout} matrix; write decimals with a point",
        )
    return read_with(scipy.io.mmread, io.BytesIO(text.rstrip() + b"\n"))
