"""Workbooks (.xlsx, .xlsb, .xls, .ods), through python-calamine. A sheet is written out, and read as text."""

import re
import tempfile
import zipfile
from dataclasses import replace
from datetime import timedelta
from typing import Any

from rainstream.files.errors import FileError, located
from rainstream.files.measurements.archives import check_unpacked
from rainstream.files.measurements.extras import damage_reported, library
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Recording
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording

_MOST_BYTES = 4 << 30
# The library holds every cell of a sheet's rectangle in memory, in 32 bytes each.
_MOST_CELLS = 50_000_000
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d{1,9})"[^>]*(?<!/)>')
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def is_workbook(source: Source) -> bool:
    """Whether a zip archive is one."""
    with damage_reported("zip or workbook", source.name), zipfile.ZipFile(source.stream) as archive:
        names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def open_workbook(source: Source, options: ReadOptions) -> Recording:
    """The sheet that the options name, or else the one with the most numbers."""
    calamine = library("python_calamine", "Excel", source.name)
    with damage_reported("Excel", source.name):
        if source.starts_with(b"PK"):
            _check_size(source)
        source.seek(0)
        with calamine.CalamineWorkbook.from_filelike(source.stream) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
            name, others = _chosen(book, names, options.sheet, source.name)
            sheet = book.get_sheet_by_name(name)
            text = _as_text(sheet, options.decimal or ".")
    source.close()
    # A sheet of one column may hold whole lines of a CSV file.
    delimiter = "\t" if sheet.width > 1 else options.delimiter
    inner = Source(text, f"{source.name} (sheet {name})" if len(names) > 1 else source.name)
    try:
        recording = TextRecording(inner, replace(options, delimiter=delimiter, encoding="utf-8"))
    except BaseException:
        inner.close()
        raise
    if len(names) > 1:
        recording.part = f"sheet-{names.index(name) + 1}-{recording.part}".rstrip("-")
    if others:
        problem = f"other sheets hold numbers too, and were not read: {others}; --sheet chooses one"
        recording.warnings.append(located(problem, recording.name))
    return recording


def _chosen(book: Any, names: list[str], key: str | int | None, file: str | None) -> tuple[str, str]:
    """The name of the sheet to read, and a list of the others that the user may have meant."""
    if key is not None:
        found = [name for name in names if name == key]
        found = found or [
            name for n, name in enumerate(names, 1) if str(key).lower() in (str(n), name.lower())
        ]
        if not found:
            raise FileError(f"there is no --sheet {key!r}, only {', '.join(map(repr, names))}", file=file)
        return found[0], ""
    if len(names) == 1:
        return names[0], ""
    numbers = {name: _numbers_in(book.get_sheet_by_name(name)) for name in names}
    best = max(names, key=lambda name: numbers[name])
    listed = {name: f"{name!r} ({count} numbers)" for name, count in numbers.items() if count >= 10}
    if 3 * numbers[best] < sum(numbers.values()):
        raise FileError(f"choose one of the sheets with --sheet: {', '.join(listed.values())}", file=file)
    return best, ", ".join(text for name, text in listed.items() if name != best)


def _numbers_in(sheet: Any) -> int:
    if not sheet.height:
        return 0
    return sum(
        isinstance(cell, int | float) or (isinstance(cell, str) and cell.lstrip("+-")[:1].isdigit())
        for row in sheet.iter_rows()
        for cell in row
    )


def _check_size(source: Source) -> None:
    with zipfile.ZipFile(source.stream) as archive:
        members = archive.infolist()
        packed = source.packed or source.size or 0
        check_unpacked(sum(member.file_size for member in members), packed, source.name, _MOST_BYTES)
        for member in members:
            if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
                continue
            rows, columns, tail = 0, 26, b""
            with archive.open(member) as stream:
                while data := stream.read(1 << 22):
                    data, tail = tail + data, data[-256:]
                    rows = max([rows, *map(int, _ROW.findall(data))])
                    columns = max([columns, *map(_column_number, set(_FAR_COLUMN.findall(data)))])
            if rows * columns > _MOST_CELLS:
                raise FileError(
                    f"a sheet spans {rows} rows and {columns} columns, more than the limit of "
                    f"{_MOST_CELLS:,} cells; delete stray cells, or save it as CSV",
                    file=source.name,
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _as_text(sheet: Any, decimal: str) -> Any:
    """A temporary file with a line for each row from the first, so that line numbers are row numbers."""
    text = tempfile.TemporaryFile()  # noqa: SIM115  The source closes it.
    for row in sheet.iter_rows() if sheet.height else ():
        line = "\t".join(_cell(value, decimal, sheet.width > 1) for value in row)
        text.write(line.encode(errors="replace") + b"\n")
    text.seek(0)
    return text


def _cell(value: Any, decimal: str, quoted: bool) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # With a fourth decimal, 1.234 cannot be taken for a number with a mark between its thousands.
        return (text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text).replace(".", decimal)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = " ".join(str(value).replace("\0", "").split())
    return '"' + text.replace('"', '""') + '"' if quoted and '"' in text else text
