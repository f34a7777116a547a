"""Reads a table of numbers from delimited text, as people and spreadsheets save it."""

import codecs
import csv
import re
from dataclasses import dataclass

import numpy as np

from .._problem.types import Array
from .._runtime.doubts import warn_caller
from .dialect import Dialect, TextError, detect_dialect

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: These stand in the place of a number, and never of a heading.
_MISSING = {"na", "n/a", "#n/a", "nan", "null", "none"}
_EMPTY = _MISSING | {"", "-", "?"}
_EVEN_STEPS = 1e-4  # how far the steps of a grid may differ, once it is printed to six digits
_FEWEST_IN_ORDER = 6  # so many noisy data are in order by chance once in 360 times
_COMMENT = re.compile(r"""\s*["']?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)""")
#: Markdown's fence round a block, and the rule under the header of a table.
_MARKUP = re.compile(r"\s*(```|~~~)\w*\s*|[\s|:+]*[-=]{2}[-=\s|:+]*")
_UNIT = re.compile(r"[\[(].*[\])]|(1/)?[^\d#]+\d?")
_FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+(?![.,]?\d)")
_NO_CELLS = re.compile(r"[\s,;|\x1a]*|\s*\"*[,;\t][\s,;\"]*")
_WORD = re.compile(
    r"(?<![\w.,])(?!(?:nan|inf|infinity|n/?a|null|none)\b)(?<!n/)[^\W\d]", re.IGNORECASE
)


@dataclass
class TextOptions:
    """The user's answers to what a file leaves open. None means not given."""

    decimal: str | None = None
    index: str | None = None
    empty: str | None = None
    skip_rows: int = 0
    #: Whether its columns are measurements, which are seldom in order. Those of A often are.
    holds_data: bool = False


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:200]:  # UTF-16 with no mark: every other byte is zero
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # digits are the same in every legacy code page
        text = raw.decode("cp1252", "replace")
    if "\0" in text:
        raise TextError(None, "it is not text; save it as .csv, .npy, .npz, .mat or .mtx")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", text).replace("\u2212", "-")
    return text


def _content(text: str, skip_rows: int) -> dict[int, str]:
    """The lines by their numbers, without comments and blank ones."""
    lines = (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")
    return {
        number: re.split(r"\s#\s", line)[0] if "#" in line else line.rstrip("\x1a")
        for number, line in enumerate(lines, 1)
        if number > skip_rows
        and not _COMMENT.match(line)
        and not _NO_CELLS.fullmatch(line)
        and not _MARKUP.fullmatch(line)
    }


def _are_units(cells: list[str], dialect: Dialect) -> bool:
    """Whether they are signs such as % or °, beside at most a 1 for a pure number."""
    signs = [cell for cell in cells if cell != "1" and cell.lower() not in _EMPTY]
    return bool(signs) and all(
        dialect.parse(cell) is None and _UNIT.fullmatch(cell) for cell in signs
    )


def _strip_captions(lines: dict[int, str], dialect: Dialect) -> list[str]:
    """Removes titles, headers and footers from `lines`, and returns the header's cells."""
    numbers = list(lines)
    width = len(dialect.cells(lines[numbers[len(numbers) * 2 // 3]]))

    def is_caption(number: int) -> bool:
        cells = dialect.cells(lines[number])
        has_numbers = any(dialect.parse(cell) is not None for cell in cells)
        has_numbers = has_numbers or (width > 1 and {c.lower() for c in cells[1:]} <= _MISSING)
        if len(cells) == width and (has_numbers or cells[0].startswith("#")):
            return False
        return bool(_WORD.search(lines[number]))

    header: list[str] = []
    last = ""
    while numbers:
        # A line of empty cells is a caption if the line after it is one.
        is_empty = not any(dialect.cells(lines[numbers[0]]))
        if not is_caption(numbers[1] if is_empty and len(numbers) > 1 else numbers[0]):
            break
        cells = dialect.cells(last := lines.pop(numbers.pop(0)))
        # Of names and the units under them, the names count.
        header = cells if len(header) != width or "" in header else header
    if width == 1 and _FRACTION.search(last):
        warn_caller(
            f"{last.strip()[:40]!r} has been taken for a heading; if it is the first datum, remove "
            "its words, or else give --skip-rows"
        )
    if (
        len(header) == width
        and len(numbers) > 1
        and _are_units(dialect.cells(lines[numbers[0]]), dialect)
    ):
        del lines[numbers.pop(0)]
    while (
        width > 1
        and numbers
        and len(dialect.cells(lines[numbers[-1]])) == 1
        and is_caption(numbers[-1])
    ):
        del lines[numbers.pop()]
    return header


def _parse_slowly(
    lines: dict[int, str], dialect: Dialect, column: int | None, options: TextOptions
) -> Array:
    """Cell by cell, to allow for more and to say where it fails. An empty cell becomes NaN."""
    rows = {number: dialect.cells(line) for number, line in lines.items()}
    first = min(rows)
    for number, cells in rows.items():
        if len(cells) != len(rows[first]) and any(
            cells[len(rows[first]) :] or rows[first][len(cells) :]
        ):
            raise TextError(
                number,
                f"it has {len(cells)} cells, but line {first} has {len(rows[first])}; if a title "
                "comes before the numbers, give --skip-rows",
            )
    table = list(zip(*rows.values(), strict=False))
    kept = [j for j, cells in enumerate(table) if any(cells) or 0 < j < len(table) - 1]
    while kept and not any(table[kept[-1]]):
        kept.pop()
    if column is not None:
        kept = [j for j in kept if j == column]
    if (
        len(kept) > 1
        and all(dialect.parse(cell) is None for cell in table[kept[0]])
        and _drops_index(first, "column holds labels", options)
    ):
        kept.pop(0)

    def value(number: int, j: int) -> complex:
        parsed = dialect.parse(cell := rows[number][j])
        if parsed is None and cell.lower() not in _EMPTY:
            hint = "; if it is a header, give --skip-rows" if number < first + 5 else ""
            hint = "; FILE:1 reads the first column alone" if j > 0 and len(table) == 2 else hint
            raise TextError(number, f"{cell[:40]!r} in column {j + 1} is not a number{hint}")
        return np.nan if parsed is None else parsed

    return np.array([[value(number, j) for j in kept] for number in rows])


def _drops_index(line: int, finding: str, options: TextOptions) -> bool:
    if options.index is None:
        raise TextError(
            line,
            f"the first {finding}; give --index drop to leave it out, or else --index keep",
        )
    return options.index == "drop"


def _counts_up(values: Array) -> bool:
    """Whether the values are 0, 1, 2, … or 1, 2, 3, …, or a longer grid with any even step."""
    if len(values) < 3 or values.dtype.kind == "c" or not np.isfinite(values).all():
        return False
    steps = np.diff(values / (abs(values).max() or 1))
    is_even = steps[0] > 0 and abs(steps - steps[0]).max() <= _EVEN_STEPS * steps[0]
    return bool(is_even and (len(values) > 4 or values[:2].tolist() in ([0, 1], [1, 2])))


def _is_in_order(values: Array) -> bool:
    """Whether they rise or fall throughout. Rounding may have made some of them equal."""
    if len(values) < _FEWEST_IN_ORDER or values.dtype.kind == "c" or not np.isfinite(values).all():
        return False
    rises = np.sum(values[1:] > values[:-1])
    falls = np.sum(values[1:] < values[:-1])
    return bool(min(rises, falls) == 0 and 2 * max(rises, falls) > len(values))


def _without_index(
    table: Array, numbers: list[int], options: TextOptions
) -> tuple[Array, list[int]]:
    """Looks for a row of column numbers and for a column of row numbers."""
    top = table[0, 1:] if np.isnan(table[0, 0]) else table[0]
    is_numbering = np.array_equal(top, np.arange(len(top))) and (
        len(top) > 2 or len(top) < table.shape[1]
    )
    is_numbering |= len(top) > 2 and np.array_equal(top, np.arange(len(top)) + 1)
    if (
        len(table) > 1
        and len(top)
        and is_numbering
        and _drops_index(numbers[0], "row numbers the columns", options)
    ):
        table, numbers = table[1:], numbers[1:]
    if (
        table.shape[1] > 1
        and _counts_up(table[:, 0])
        and _drops_index(numbers[0], "column looks like an index", options)
    ):
        table = table[:, 1:]
    elif options.holds_data and table.shape[1] > 1 and _is_in_order(table[:, 0]):
        if options.index == "drop":
            table = table[:, 1:]
        elif options.index is None:
            warn_caller(
                "the first column of b is in order, as positions or times are, but has been solved "
                "as data; give --index drop to leave it out, or else --index keep"
            )
    return table, numbers


def _warn_of_later_grid(table: Array) -> None:
    """The positions need not stand in the first column."""
    for j in range(1, table.shape[1]):
        if _counts_up(table[:, j]):
            warn_caller(
                f"column {j + 1} of b is evenly spaced, as positions or times are, but has been "
                "solved as data; FILE:1 reads the first column alone, or else give --index keep"
            )
            return


def _warn_of_empty_column(header: list[str], first_row: list[str]) -> None:
    if len(first_row) == len(header) and header[-1] and not first_row[-1]:
        warn_caller(f"the column {header[-1][:40]!r} has no values, and has been left out")


def _column_number(name: str, header: list[str]) -> int:
    if name in header:
        return header.index(name)
    if not name.isdecimal() or int(name) < 1:
        raise TextError(None, f"it has no column {name!r}; give a number from 1 or one of {header}")
    return int(name) - 1


def read_table(raw: bytes, options: TextOptions, column_name: str | None = None) -> Array:
    """The numbers as a matrix, masked where they are missing."""
    lines = _content(_decode(raw), options.skip_rows)
    try:
        dialect = detect_dialect(lines, options.decimal)
        header = _strip_captions(lines, dialect)
        if not lines:
            raise TextError(None, "it holds no numbers")
        column = None if column_name is None else _column_number(column_name, header)
        try:
            plain = map(dialect.plain, lines.values())
            table = np.loadtxt(
                plain, delimiter=dialect.delimiter, comments=None, usecols=column, ndmin=2
            )
        except (ValueError, OverflowError):
            table = _parse_slowly(lines, dialect, column, options)
        if column is None and table.shape[1] < len(header):
            _warn_of_empty_column(header, dialect.cells(next(iter(lines.values()))))
    except csv.Error as error:
        raise TextError(None, f"its quotes do not make sense: {error}") from None
    if table.size == 0:
        raise TextError(None, f"it holds no numbers{'' if column is None else ' in that column'}")

    table, numbers = _without_index(table, list(lines), options)
    if options.holds_data and options.index is None:
        _warn_of_later_grid(table)
    infinite_rows = np.flatnonzero(np.isinf(table).any(axis=1))
    if infinite_rows.size:
        raise TextError(numbers[infinite_rows[0]], "a number is infinite, or too large")
    gaps = np.isnan(table)
    if gaps.any() and options.empty is None:
        raise TextError(
            numbers[gaps.any(axis=1).argmax()],
            "a cell is empty or NaN; give --empty zero, or --empty missing to leave those data out",
        )
    table[gaps] = 0
    return np.ma.array(table, mask=gaps) if options.empty == "missing" and gaps.any() else table
