"""A table reads the same however it was saved, and what is ambiguous is refused."""

import pytest

from wellposed import RegularizationWarning
from wellposed._cli.files import read_array
from wellposed._cli.text import TextOptions, read_table

TABLE = [[0.5, -2.25, 1500.0], [3.0, 0.03125, -7.5]]
CLEAN = "0.5,-2.25,1.5e3\n3,0.03125,-7.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, column="", **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_array(f"{path}{column}", TextOptions(**options)).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " ", "   ", " , ", "|")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "  # note\n")),
        *(GERMAN.replace(";", mark) for mark in (";", "\t", " ")),
        "Länge;Höhe;µ\n".encode("cp1252") + GERMAN.encode(),
        "Run 12 of 2024, sensor 3\n\na,b,c\n" + CLEAN + ",,\nEnd of file\n",
        "sep=;\n% 1 2\n" + GERMAN + "\x1a",
        CLEAN.replace("e3", "D+03").replace("-", "\u2212"),
        '"0.5","-2.25","1,500.0"\n"3","0.03125","-7.5"',
        '"0,5","-2,25","1.500,0"\n"3","0,03125","-7,5"',
    ],
)
def test_same_table(read, content):
    assert read(content) == TABLE


def test_one_column_with_decimal_commas(read):
    assert read("1,5\n0,025\n") == [[1.5], [0.025]]
    assert read("1,5\n2\n") == [[1.5], [2]]


def test_a_title_above_one_column(read):
    assert read('Report\n""\nvalue\n1.5\n2\n') == [[1.5], [2]]
    with pytest.raises(ValueError, match=r"line 2.*#DIV/0!"):
        read("value\n#DIV/0!\n2\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [("signal\nabout 8.5\n1.5\n2\n", "about 8.5"), ("time,signal\n1.5,\n2,\n", "no values")],
)
def test_what_may_be_data_is_not_left_out_in_silence(read, content, message):
    with pytest.warns(RegularizationWarning, match=message):
        assert read(content) == [[1.5], [2]]


def test_complex_numbers_and_named_columns(read):
    assert read("1+2j,(3-1e2j)\n2i,4") == [[1 + 2j, 3 - 100j], [2j, 4]]
    assert read("a,b,c\n" + CLEAN, ":c") == read(CLEAN, ":3") == [[1500], [-7.5]]


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("7,5\n2,25\n", "line 1.*--decimal", {"decimal": "comma"}, [[7.5], [2.25]]),
        ("7,5\n2,25\n", "line 1.*--decimal", {"decimal": "point"}, [[7, 5], [2, 25]]),
        ("1,500\t2\n", "line 1.*thousands", {"decimal": "point"}, [[1500, 2]]),
        ("i,b\n1,.5\n2,.7\n3,.1", "line 2.*--index", {"index": "drop"}, [[0.5], [0.7], [0.1]]),
        ("1,.5\n2,.7\n3,.1", "line 1.*--index", {"index": "keep"}, [[1, 0.5], [2, 0.7], [3, 0.1]]),
        (",0\n0,.5\n1,.7\n2,.1", "line 1.*--index", {"index": "drop"}, [[0.5], [0.7], [0.1]]),
        ("a,.5,1\nb,.7,2", "line 1.*labels.*--index", {"index": "drop"}, [[0.5, 1], [0.7, 2]]),
        ("5.,2,3\n\n4,,6", "line 3.*--empty", {"empty": "zero"}, [[5, 2, 3], [4, 0, 6]]),
        ("NaN\n1.5\n", "line 1.*--empty", {"empty": "missing"}, [[None], [1.5]]),
        ("2 3\n" + CLEAN, "line 2.*--skip-rows", {"skip_rows": 1}, TABLE),
    ],
)
def test_an_option_settles_what_is_ambiguous(read, content, message, options, expected):
    with pytest.raises(ValueError, match=f"t.csv, {message}"):
        read(content)
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("just words\n", "no numbers"),
        (b"PK\3\4\0\0\0\0\0\0\0\0", "not text"),
        ("1.2x\n3.5\n", "line 1.*'1.2x'"),
        ("1.5,2\n3,4%\n", "line 2.*column 2"),
        ("1.5,2\n3\n4,5\n", "line 2.*1 cells"),
        ("1e999\n", "line 1.*too large"),
        ("1_0.5\n", "line 1"),
    ],
)
def test_errors_name_the_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_round_trip_of_a_wide_table(read, rng):
    table = rng.standard_normal((3, 400))
    assert (
        read("\n".join(";".join(map(repr, row)).replace(".", ",") for row in table.tolist()))
        == table.tolist()
    )


def test_positions_after_the_data_are_named(read):
    content = "gravity,position\n" + "".join(f"{7 * i % 5}.25,{i / 2}\n" for i in range(8))
    with pytest.warns(RegularizationWarning, match="column 2 of b is evenly spaced"):
        assert len(read(content, holds_data=True)[0]) == 2
    assert len(read(content, holds_data=True, index="keep")[0]) == 2
    assert len(read(content, ":1", holds_data=True)[0]) == 1


def test_a_labelled_first_row_of_nan_is_data():
    table = read_table(b"Probe A,NaN\nProbe B,2\nProbe C,7\n", TextOptions(None, "drop", "missing"))
    assert table.tolist() == [[None], [2], [7]]
