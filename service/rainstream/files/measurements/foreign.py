"""Formats that are not read, so that a refusal can name them."""

import re
from pathlib import Path

_EXPORT = "export the signal as CSV"
# A pattern for the file's first bytes, the format, and what to do.
_SIGNATURES = [
    (
        rb" {4}-1 *\r?\n +\d{2,4}(?:b[^\n]*| *\r?)\n(?! *[-+]?[\d.]+ *\r?\n)[^\n]*\n",
        "a universal file (UFF 58)",
        _EXPORT,
    ),
    (
        rb"(?:[^\n]*\n){3} *NPTS *=[^\n]*DT *=",
        "a PEER ground motion record",
        "put its values into one column",
    ),
    (rb"(?s).{0,64}UniversalDataBinFile", "a Gantner UDBF file", _EXPORT),
    (rb"(?s)(?:.{512})?\x89HDF", "an HDF5 file", "save the signal as CSV, Parquet or .npy"),
    (rb'"TOB[123]"', "a binary Campbell table (TOB1, TOB2 or TOB3)", "convert it to TOA5"),
    (rb"@\0{7}..\0\0..[\0-\x0f]\0", "a MoTeC log (.ld)", _EXPORT),
    (rb"\s*-{20,}\s+Version ID\s*:\s*HAWC2", "the description of a HAWC2 result", "open its .dat file"),
    (rb"[\x92\x93]\x13", "a catman file older than format 5012", "save it again, or export it as text"),
    (rb"DIAEXTENDED", "the header of a DIAdem data set", "save it as TDMS, or " + _EXPORT),
    (rb"TDSh", "the index of a TDMS file", "open the .tdms file beside it"),
    (rb"(?s).{4}\0\0\0\0\x51\xed\xa7\xa0", "a SoMat SIE file", _EXPORT),
    (rb"LOGG.\0", "a Vector bus log (BLF)", "decode it to MDF with its DBC file"),
    (rb"(?s)RIFF.{4}WAVE", "a WAV file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", _EXPORT),
    (rb"ARROW1\0", "an Arrow or Feather file", "save it as Parquet"),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a 7z, RAR or Zstandard archive", "unpack it"),
    (rb"(?s).{257}ustar[ \0]", "a tar archive", "unpack it"),
    (rb"%PDF-", "a PDF document", "it holds no samples"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "it holds no samples"),
    (rb"\{|\[\s*\{", "JSON", "it is not a table of samples"),
    (rb"(?:\xef\xbb\xbf)?<\?xml", "XML", "it is not a table of samples"),
]


def foreign_format(head: bytes, file: str | None) -> tuple[str, str] | None:
    """What the file is, and what to do about it."""
    for pattern, name, advice in _SIGNATURES:
        if re.match(pattern, head):
            return name, advice
    # These two have no signature: a description in text lies beside the bare numbers.
    path = Path(file or "-")
    if b"\0" in head and path.suffix.lower() == ".dat" and path.with_suffix(".sel").is_file():
        return "a binary HAWC2 result", "have HAWC2 write text (hawc_ascii)"
    if re.fullmatch(r"\.%\d+", path.suffix) or (b"\0" in head and re.fullmatch(r"\.\$\d+", path.suffix)):
        return "a Bladed result", _EXPORT
    return None
