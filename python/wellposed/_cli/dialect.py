"""How a text file separates its cells and writes its numbers."""

import csv
import re
from dataclasses import dataclass

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?(?:{_REAL}|inf|infinity)", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(
    rf"\(?((?:[-+]?{_REAL}(?=[-+]))?[-+]?{_REAL})[ij]\)?", re.IGNORECASE | re.ASCII
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:\.\d*)?")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?")
_LETTERS = re.compile(r"[^\W\deEdDij_]")
# So much of a large file shows its dialect, and takes no time beside reading it.
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2000


class TextError(ValueError):
    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class Dialect:
    delimiter: str | None  # None for any run of blanks
    decimal: str = "."

    def plain(self, text: str) -> str:
        """With decimal points, and with E for Fortran's D."""
        if self.decimal == ",":  # a point can then only group digits, as a comma does otherwise
            text = text.replace(".", "'").replace(",", ".")
        return text.replace("D", "E").replace("d", "E")

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            cells = line.split()
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip().strip("\"'").strip() for cell in cells]

    def parse(self, cell: str) -> complex | None:
        text = self.plain(cell)
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _NUMBER.fullmatch(text):
            return float(text)
        return complex(match[1] + "j") if (match := _COMPLEX.fullmatch(text)) else None


def _ambiguous(line: int, text: str, other: str) -> TextError:
    return TextError(
        line,
        f"the comma in {text[:40]!r} may be a decimal mark or {other}; "
        "give --decimal comma or --decimal point",
    )


def _comma_delimiter(sample: dict[int, str], decimal: str | None, has_header: bool) -> str | None:
    """For lines with commas and no other delimiter: a comma, or None if they are decimal marks."""
    rows = [line.split() for line in sample.values()]
    words = [word for row in rows for word in row]
    if decimal == "point" or not all(_COMMA_NUMBER.fullmatch(word) for word in words):
        return ","
    # No integer has a leading zero or a sign on zero, and few have an exponent or ten digits.
    is_telling = any(re.search(r"^-0,|,0\d|,\d{10}|,\d+[eEdD]", word) for word in words)
    if decimal or is_telling or max(map(len, rows)) > 1 or not all("," in word for word in words):
        return None
    if has_header:
        return ","
    raise _ambiguous(min(sample), words[0], "a delimiter")


def _decimal_mark(sample: dict[int, str], dialect: Dialect) -> str:
    cells = [(n, cell) for n, line in sample.items() for cell in dialect.cells(line)]
    with_comma = [(n, cell) for n, cell in cells if re.search(r"\d,\d|^[-+]?,\d", cell)]
    if not with_comma:
        return "."
    if not all(_GROUPED.fullmatch(cell) for _, cell in with_comma):
        return ","
    if any("." in cell or cell.count(",") > 1 for _, cell in cells):
        return "."
    if dialect.delimiter == ";":  # which is chosen only because the comma is taken
        return ","
    raise _ambiguous(*with_comma[0], "a thousands separator")


def _head(line: str) -> str:
    """The first cells of a long line."""
    if len(line) < _SAMPLE_WIDTH:
        return line
    for mark in ";\t ,":
        cut = line.rfind(mark, _SAMPLE_WIDTH // 2, _SAMPLE_WIDTH)
        if cut > 0:
            return line[:cut]
    return line[:_SAMPLE_WIDTH]


def detect_dialect(lines: dict[int, str], decimal: str | None) -> Dialect:
    """Judges by a spread of the lines that hold only numbers, or failing that by the last ones."""
    if not lines:
        raise TextError(None, "it holds no numbers")
    numbers = list(lines)
    spread = numbers[:: 1 + len(numbers) // _SAMPLE_LINES]
    heads = {n: _head(lines[n]) for n in spread}
    sample = {
        n: line for n, line in heads.items() if re.search(r"\d", line) and not _LETTERS.search(line)
    }
    if 2 * len(sample) < len(heads) - 4 or not sample:
        sample = {n: heads[n] for n in spread[len(spread) // 2 :]}

    delimiter = next(
        (mark for mark in ";\t|," if any(mark in line.strip(" ;") for line in sample.values())),
        None,
    )
    if delimiter is None and any(";" in line for line in sample.values()):
        delimiter = ";"
    if delimiter == "\t" and all(re.search(r",\s*\t", line) for line in sample.values()):
        delimiter = ","
    if delimiter == ",":
        before = [lines[n] for n in numbers[:20] if n < min(sample)]
        delimiter = _comma_delimiter(sample, decimal, bool(before) and before[-1].count(",") == 1)
    dialect = Dialect(delimiter)
    if decimal is None:
        dialect.decimal = _decimal_mark(sample, dialect)
    elif decimal == "comma" and any(
        "," in cell for line in sample.values() for cell in dialect.cells(line)
    ):
        dialect.decimal = ","
    return dialect
