"""What a user can say about a file where the file itself is not clear."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from rainstream.files.errors import FileError

SPACES = " "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_DECIMAL_NAMES = {"point": ".", "comma": ","}
RAW_DTYPES = ("f32", "f64", "i16", "i24", "i32")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line option of the same name. Lines, columns and tables count from 1.

    encoding: of a text file, by its Python name.
    delimiter: one character, or "tab", "comma", "semicolon" or "space" (any run of spaces and tabs).
    decimal: "." or ",". The other mark may then group thousands.
    skip: lines to pass over at the top.
    header_line: the line that names the columns; 0 if none does.
    time_columns: (`--time-column`) names or numbers of the columns that are no loads, or "none".
    missing: numbers or words that stand for a lost sample.
    table: which table of a text file that holds several.
    sheet: which sheet of a workbook, by name or number.
    member: which file in a zip archive, by name or number.
    dtype: read the input as raw little-endian samples: f32, f64, i16, i24 or i32.
    columns: channels in a row of raw samples.
    keep_padding: count the zeros that fill the last group of an RPC III file.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip: int = 0
    header_line: int | None = None
    time_columns: Sequence[str | int] = ()
    missing: Sequence[str | float] = ()
    table: int | None = None
    sheet: str | int | None = None
    member: str | int | None = None
    dtype: str | None = None
    columns: int = 1
    keep_padding: bool = False

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise FileError(f"--encoding {self.encoding!r} is unknown; try utf-8 or cp1252") from None
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if (
                len(delimiter) != 1
                or not delimiter.isascii()
                or delimiter.isalnum()
                or delimiter in '"\r\n\0.+-'
            ):
                raise FileError(f"--delimiter must be tab, space or one mark such as ';', not {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _DECIMAL_NAMES.get(self.decimal.lower(), self.decimal))
            if self.decimal not in (".", ","):
                raise FileError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        for option, least in (("skip", 0), ("header_line", 0), ("table", 1), ("columns", 1)):
            value = getattr(self, option)
            if value is not None and value < least:
                raise FileError(f"--{option.replace('_', '-')} must be at least {least}, not {value}")
        if self.columns > 65536:
            raise FileError(f"--columns must be at most 65536, not {self.columns}")
        if self.dtype not in (None, *RAW_DTYPES):
            raise FileError(f"--dtype must be one of {', '.join(RAW_DTYPES)}, not {self.dtype!r}")
        for option in ("time_columns", "missing"):
            value = getattr(self, option)
            object.__setattr__(
                self, option, (value,) if isinstance(value, str | int | float) else tuple(value)
            )
