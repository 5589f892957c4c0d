"""Whatever the bytes, our own parsers give a result or a FileError, in little memory."""

import gzip
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainstream.files import FileError, read_count_csv, read_spectrum_csv, write_count_csv
from tests.files.reading import read
from tests.files.samples import catman_file, dac_file, npy_file, openfast_file, rpc3_file, zip_file

pytestmark = pytest.mark.filterwarnings("error")

TEXTS = [
    b"Title\nRate:\t10\n\nTime\tF\tTime 2\tM\ns\tkN\ts\tNm\n0\t1,5\t0\t2\n1\t-2\t1\t3\n\nx\ty\n1\t2\n",
    b'"TOA5","1"\n"TIMESTAMP","RECORD","F"\n"TS","RN","N"\n"","","Smp"\n"2024-01-31 10:00:00",1,"NAN"\n',
    b"f,psd\n" + b"".join(b"%d,0.125\n" % n for n in range(150)),
    "# t F\n0 1.5\n1 2.5\n2 0\n".encode("utf-16"),
    b"Length,4,,0,1.5\nSource,F,,1,- 2\n,,,2,+ 3\n,,,3,1\n,,,4,2\n",
    b'Start time,14.03.24,10:15\nName,F,M\nUnit,G,uE\nSample rate,1 kHz\n,"1","2"\n\n0,1,2\n1,0,1\n2,4,4\n',
    b"Date;Time;F\n1 Feb 2024;10:00:00+01:00;1\n1 Feb 2024;10:00:01+01:00;2\nDate;Time;F\n2/2/24;9:00;0\n",
    b"name;F\na;1\nb;2\nc;3\n",
    b",1,2,3\n1,0,2,5\n2,1,0,0\n3,4,7,0\n",
    b"from;to;count\n1;2;3\n2;4;0,5\n",
    write_count_csv({"lower": 0.0, "upper": 1.0, "classes": 2, "counts": [[0, 0.5], [3, 0]]}).encode(),
]
BINARIES = [
    rpc3_file([[1, 2, 3, 4], [5, 6, 0, 0]]),
    rpc3_file([[1, 2, 3, 4]], ">f4"),
    rpc3_file([[0, 0, 1, 2, 3, 4, 0, 0]], HALF_FRAMES=1, FRAMES=1),
    dac_file([1, 2, 3], "<"),
    dac_file([1, 2, 3], counted=3),
    *(openfast_file(np.ones((3, 2)), kind) for kind in (1, 3, 4)),
    catman_file([("Time", "s", 10, 8, [0, 0.01, 0.02]), ("F", "N", 10, 2, [1, 5, 2]), ("M", "", 5, 4, [1])]),
    gzip.compress(b"F\n1\n2\n", mtime=0),
    zip_file({"a": "F\n1\n2\n", "b": "note"}),
    npy_file(np.ones((4, 2))),
    npy_file(np.zeros(3, [("time", "f4"), ("F", "i2")])),
]
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#-.09e\0\xff'),
    b"9" * 30,
    b"1e999",
    b"-1",
    b"\xff\xff\xff\x7f",
    b"nan",
    b"Total",
]


@st.composite
def damaged(draw, originals):
    data = bytearray(draw(st.sampled_from(originals)))
    for _ in range(draw(st.integers(0, 4))):
        # Mostly where something is written: an RPC III header is nearly all zeros.
        at = draw(st.sampled_from([at for at, byte in enumerate(data) if byte] or [0]))
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=6))
        data[at : at + draw(st.sampled_from([len(piece), len(piece), 0, 9]))] = piece
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@settings(max_examples=150)
@given(damaged(TEXTS) | st.binary(), st.sampled_from([None, 2]))
def test_damaged_text(folder, data, table):
    with suppress(FileError):
        loads, _ = read(folder, data, table=table)
        assert all(len(load) <= len(data) for load in loads.values())
    with suppress(FileError):
        frequency, psd = read_spectrum_csv(data)
        assert (np.diff(frequency) > 0).all()
        assert (psd >= 0).all()
    with suppress(FileError):
        counts = np.array(read_count_csv(data, **({"lower": 0, "upper": 1} if table else {}))["counts"])
        assert counts.shape == (len(counts), len(counts))
        assert (counts >= 0).all()


@settings(max_examples=300)
@given(damaged(BINARIES))
def test_damaged_binary_files(folder, data):
    tracemalloc.start()
    try:
        with suppress(FileError):
            read(folder, data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_line_without_end_is_refused_before_it_fills_memory(folder):
    with pytest.raises(FileError, match="line 2: the line has no end"):
        read(folder, b"force\n" + b"1" * 6_000_000)
