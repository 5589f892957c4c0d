import pytest

from rainstream.files import FileError, read_spectrum_csv


@pytest.mark.parametrize(
    "data",
    [
        b"0,0\n0.5,2.5\n1,1e-3\n",
        b"1 0.001\n0.5 2.5\n0 0\n",
        "Prüfstand 2\n\nFrequenz;PSD\nHz;MPa²/Hz\n0;0\n0,5;2,5\n1;0,001\n".encode("cp1252"),
        "psd\tphase\tf (Hz)\n0\t1\t0\n2.5\t2\t0.5\n0.001\t3\t1\n".encode("utf-16"),
    ],
)
def test_a_spectrum_as_people_save_it(data):
    assert [column.tolist() for column in read_spectrum_csv(data)] == [[0, 0.5, 1], [0, 2.5, 0.001]]


def test_one_of_several_densities_must_be_chosen():
    data = b"f,x,y\n1,2,3\n2,4,5\n"
    with pytest.raises(FileError, match="--channel"):
        read_spectrum_csv(data)
    assert read_spectrum_csv(data, column="y")[1].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"f;psd\n1;2\n2;\n", "missing.*point 2"),
        (b"f;psd\n1;2\n2;-3\n", "below 0"),
        (b"f;psd\n1;2\n1;3\n", "must rise"),
        (b"f;psd\n1;2\n", "two frequencies"),
        (b"f (kHz);psd\n1;2\n2;3\n", "converted"),
        (b"f;psd (dB)\n1;2\n2;3\n", "converted"),
        (b"f;psd\n1;2\n2;3\n\ng;other\n1;2\n", "line 5"),
    ],
)
def test_a_doubtful_spectrum_is_refused(data, message):
    with pytest.raises(FileError, match=message):
        read_spectrum_csv(data)


def test_text_in_a_spectrum_is_named_with_no_advice_on_lost_samples():
    with pytest.raises(FileError, match="'about 2'") as raised:
        read_spectrum_csv(b"Hz,PSD\n1,1\n2,about 2\n3,1\n4,1\n")
    assert "--missing" not in str(raised.value)
