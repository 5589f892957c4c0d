"""A power spectral density from text."""

import io
import re

import numpy as np

from rainstream.files.errors import FileError
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Floats
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording


class _Spectrum(TextRecording):
    def _warn(self, problem: str, line: int | None = None, *, topic: object = None) -> None:
        """No one sees a spectrum's warnings, so whatever might change its values is an error."""
        if topic not in ("encoding", "summary", ("note", True), "beside"):
            raise self._error(problem.replace("was passed over", "must be removed"), line)

    def read(self, column: str | int | None) -> tuple[Floats, Floats]:
        numeric = self.choose()
        named = [
            c for c in numeric if re.match(r"freq|f$|hz$", c.name, re.IGNORECASE) or c.unit.lower() == "hz"
        ]
        frequency = (named or numeric)[0]
        others = [channel for channel in numeric if channel != frequency]
        others = [c for c in others if re.search("psd|densit", c.name, re.IGNORECASE)] or others
        if column is None and len(others) != 1:
            names = ", ".join(repr(channel.name) for channel in numeric)
            advice = "; choose the density with --channel" if others else ""
            raise self._error(
                f"a spectrum has a column of frequencies and one of densities, not {names}{advice}"
            )
        psd = others[0] if column is None else self.choose([column])[0]
        if psd == frequency:
            raise self._error(f"{psd.name!r} is the frequency; choose the density with --channel")
        for channel, other_units in (
            (frequency, r"khz|rad|rpm|min|omega"),
            (psd, r"(?<![a-z])db|rad\W*s|sqrt|√"),
        ):
            if re.search(other_units, f"{channel.name} {channel.unit}", re.IGNORECASE):
                raise self._error(
                    f"{channel.name!r} ({channel.unit}) must be converted: frequencies to Hz, "
                    "densities to unit²/Hz"
                )
        table = np.concatenate([block.samples for block in self.blocks([frequency, psd])])
        if len(table) > 1 and table[0, 0] > table[-1, 0]:
            table = table[::-1]
        for problem, bad in (
            ("a value is missing", np.isnan(table).any(axis=1)),
            ("a one-sided spectrum has no value below 0", (table < 0).any(axis=1)),
            ("the frequencies must rise", np.r_[False, table[1:, 0] <= table[:-1, 0]]),
        ):
            if bad.any():
                at = int(np.argmax(bad))
                raise self._error(f"{problem}, but point {at + 1} is {table[at, 0]:g} Hz, {table[at, 1]:g}")
        if len(table) < 2:
            raise self._error("a spectrum needs at least two frequencies")
        return table[:, 0].copy(), table[:, 1].copy()


def read_spectrum_csv(
    data: bytes,
    *,
    column: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    header_line: int | None = None,
    file: str | None = None,
) -> tuple[Floats, Floats]:
    """Rising frequencies in hertz and the one-sided density at each, both of shape (n,).

    `column` (`--channel`) chooses among several densities. `file` is the name to use in messages.
    """
    options = ReadOptions(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        skip=skip,
        header_line=header_line,
        time_columns=["none"],
    )
    try:
        with _Spectrum(Source(io.BytesIO(data), file), options) as spectrum:
            return spectrum.read(column)
    except FileError as error:  # A spectrum can lose no sample, so advice on that would mislead.
        problem = re.sub(r"[.;] [Ii]f \w+ marks a lost sample[^;]*", "", error.problem)
        raise FileError(problem, file=error.file, line=error.line) from None
