import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainstream.files import FileError, read_count_csv, write_count_csv

COUNTS = [[0, 2, 5], [1, 0, 0], [4, 7, 0]]
DOCUMENT = {"lower": -1.5, "upper": 1.5, "classes": 3, "form": "from_to", "counts": COUNTS}

words = st.text("aZé力µ09 ,;.=+-@\"'\\/#()\t\r\n\0\u2028", max_size=8)
scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | words
texts = st.sampled_from(
    ["=1+1", "a;=B1", "@x", "-2+3", "\t=1", "TRUE", "1.5", "007", "json(1)", "a\nb", "exact"]
)
values = st.recursive(
    scalars | texts, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=4
)
cells = st.sampled_from([st.integers(0, 2**63 - 1), st.integers(0, 9), st.floats(0, 1e15)])


@st.composite
def documents(draw):
    size, lower = draw(st.integers(2, 4)), draw(st.floats(-1e6, 1e6))
    row = st.lists(draw(cells), min_size=size, max_size=size)
    return {
        **draw(st.dictionaries(texts | st.just("origin"), values, max_size=3)),
        "name": draw(texts | words),
        "lower": lower,
        "upper": lower + draw(st.floats(1e-3, 1e6)),
        "classes": size,
        "residue": draw(st.none() | st.lists(st.integers(0, size - 1))),
        "counts": draw(st.lists(row, min_size=size, max_size=size)),
    }


def saved_again(text, delimiter, decimal):
    """As a spreadsheet does it: numbers rounded and respelled, and every row padded to one width."""
    rows = list(csv.reader(io.StringIO(text)))
    width = max(map(len, rows))
    out = io.StringIO()
    for row in rows:
        for at, cell in enumerate(row):
            if re.fullmatch(r"[-+.\de]*\d", cell) and not (cell.lstrip("-").isdigit() and len(cell) < 12):
                row[at] = f"{float(cell):.6G}".replace(".", decimal)
        csv.writer(out, delimiter=delimiter).writerow(row + [""] * (width - len(row)))
    return out.getvalue()


@settings(max_examples=60)
@given(documents())
def test_export_then_import_loses_nothing_even_through_a_spreadsheet(document):
    text = write_count_csv(document)
    unsplit = io.StringIO()
    csv.writer(unsplit, delimiter=";").writerows([line] for line in text.splitlines())
    for data in (
        text.encode(),
        saved_again(text, ",", ".").encode("utf-8-sig"),
        saved_again(text, ";", ",").encode(),
        saved_again(text, "\t", ",").encode("utf-16"),
        unsplit.getvalue().encode(),
    ):
        assert read_count_csv(data) == document


@settings(max_examples=40)
@given(documents(), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_delimiter_the_spreadsheet_expects(document, delimiter):
    for row in csv.reader(io.StringIO(write_count_csv(document)), delimiter=delimiter):
        assert all(
            re.fullmatch(r"[-+.,\de]+", cell) for cell in row if cell.lstrip().startswith(tuple("=+-@"))
        )


def test_the_export_has_class_centres_on_both_axes():
    text = write_count_csv({**DOCUMENT, "counts": np.array(COUNTS), "samples": np.int64(9)})
    assert text.endswith("# samples,9\nfrom \\ to,-1,0,1\n-1,0,2,5\n0,1,0,0\n1,4,7,0\n")


def test_a_long_value_is_split_into_cells_that_a_spreadsheet_keeps():
    document = {**DOCUMENT, "origin": "a " * 40_000}
    text = write_count_csv(document)
    assert max(len(cell) for row in csv.reader(io.StringIO(text)) for cell in row) < 32767
    assert read_count_csv(text.encode()) == document


def test_a_range_mean_matrix_is_exported_only():
    text = write_count_csv({"form": "range_mean", "ranges": [1, 2], "means": [0.5], "counts": [[3], [4]]})
    assert text.endswith("range \\ mean,0.5\n1,3\n2,4\n")
    with pytest.raises(FileError, match="range-mean matrix cannot be imported"):
        read_count_csv(text.encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-1,0,2.5", "-1,0,2.5,9", "4 cells"),
        ("-1,0,2.5", "-1,0,25", "exported as 2.5"),
        ("1,4,7,0\n", "", "2 rows"),
        ("to,-1,0,1", "to,1,0,-1", "rising order"),
    ],
)
def test_a_changed_export_is_not_misread(old, new, message):
    text = write_count_csv({**DOCUMENT, "counts": [[0, 2.5, 5], *COUNTS[1:]]})
    with pytest.raises(FileError, match=message):
        read_count_csv(text.replace(old, new).encode())


@pytest.mark.parametrize(
    ("text", "grid"),
    [
        ("0,2,5\n1,0,0\n4,7,0\n", True),
        ("Rainflow matrix\n\n0 2 5\n1 0 0\n4 7 0\n", True),
        (",-1,0,1\n-1,0,2,5\n0,1,0,0\n1,4,7,0\n", False),
        (",1,2,3\n1,0,2,5\n2,1,0,0\n3,4,7,0\n", True),
        ("0,-1,0,1\n-1,0,2,5\n0,1,0,0\n1,4,7,0\n", False),
        ("-1 0 1\n-1 0 2 5\n0 1 0 0\n1 4 7 0\n", False),
        ("von/nach;-1,0;0,0;1,0\n1,0;4;7;\n0,0;1;;\n-1,0;-;2;5\n", False),
        ("to\\from,-1,0,1\n-1,0,1,4\n0,2,0,7\n1,5,0,0\n", False),
        (",-1,0,1,Total\n-1,0,2,5,7\n0,1,0,0,1\n1,4,7,0,11\nTotal,5,9,5,19\n", False),
        ("from,to,count\nkN,kN,-\n-1,0,2\n-1,1,5\n0,-1,1\n1,-1,4\n1,0,3\n1,0,4\n", False),
        ("cycles;to;from\n2;0;-1\n5;1;-1\n1;-1;0\n4;-1;1\n7;0;1\n", True),
        ("-1,0,2\n-1,1,5\n0,-1,1\n1,-1,4\n1,0,7\n", False),
    ],
)
def test_other_programs_matrices(text, grid):
    assert read_count_csv(text.encode(), **({"lower": -1.5, "upper": 1.5} if grid else {})) == DOCUMENT


def test_a_symmetric_matrix_is_folded_into_the_upper_triangle():
    document = read_count_csv(b"0,0,0\n1,0,0\n4,0.5,0\n", lower=0, upper=3, symmetric=True)
    assert (document["form"], document["counts"]) == ("symmetric", [[0, 1, 4], [0, 0, 0.5], [0, 0, 0]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0;2\n1;0\n", {}, "--lower and --upper"),
        ("0;2\n2;0\n", {"lower": 0, "upper": 1, "symmetric": True}, "mirror"),
        ("0,2,5\n1,0\n4,7,0\n", {"lower": 0, "upper": 1}, "line 2: .*square"),
        (",5,6\n5,0,-2\n6,1,0\n", {}, "line 2: '-2'"),
        (",5,6\n5,0,NaN\n6,1,0\n", {}, "line 2: 'NaN'"),
        (",5,6\n5,0,2\n6,1,0\n", {"lower": 0, "upper": 1}, "from 4.5 to 6.5"),
        (",5,6\n1,0,2\n2,1,0\n", {}, "axes differ"),
        (",1,2,4\n1,0,2,5\n2,1,0,0\n4,4,7,0\n", {}, "not evenly spaced"),
        ("from,to,count\nn/a,1,5\n0,1,1\n1,0,1\n", {}, "line 2: 'n/a'"),
        (",5,x,7\n5,0,2,5\n6,1,0,0\n7,4,7,0\n", {}, "line 1: 'x'"),
        ("range,mean,count\n1,0,5\n", {}, "range-mean"),
        ("from,to,count\n0,1,5\n0.3,1,1\n", {"lower": -0.5, "upper": 1.5, "classes": 2}, "class centres"),
        (",5,6\n5,0,2\n6,1,0\nresidue,0,1\n", {}, "residue"),
    ],
)
def test_an_unclear_matrix_is_refused(text, options, message):
    with pytest.raises(FileError, match=rf"^m\.csv.*{message}"):
        read_count_csv(text.encode(), file="m.csv", **options)


def test_an_export_with_two_delimiters_is_not_taken_for_a_bare_matrix():
    lines = write_count_csv(DOCUMENT | {"duration": 60}).splitlines()
    text = "\n".join(line if line.startswith("#") else line.replace(",", ";") for line in lines)
    with pytest.raises(FileError, match="another delimiter"):
        read_count_csv(text.encode(), delimiter=";")
