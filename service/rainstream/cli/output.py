"""What commands print: results on standard output, and everything else on standard error."""

import csv
import io
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rainstream.cli.wording import with_options
from rainstream.whole_file import whole_file

MATRIX_SUFFIXES = (".csv", ".json", ".png")
_MOST_ALIKE = 10

# A terminal has room for one bar, so work within other work shows none.
_bars: list[str] = []


def plain(text: str) -> str:
    """A name from a file or a server must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def note(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], about: str = "") -> None:
    """`about` names the file or the load that they are for."""
    for warning in warnings:
        note(f"warning: {about + ': ' if about else ''}{with_options(warning)}")


def complain(text: str) -> None:
    note(f"error: {with_options(text)}")


def as_json(content: Any) -> bytes:
    import orjson

    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    return orjson.dumps(content, option=options, default=lambda array: array.tolist())


def print_json(content: Any) -> None:
    sys.stdout.buffer.write(as_json(content))
    sys.stdout.buffer.flush()


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
    return "-" if value is None else plain(str(value))


def readable_time(seconds: float | None) -> str | None:
    """Such as "3.2 years"."""
    if seconds is None or not 0 < seconds < math.inf:
        return None if seconds is None else "unlimited" if seconds > 0 else "none"
    units = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("seconds", 1))
    return f"{float(f'{seconds / size:.3g}'):,g} {unit}"


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    """A narrow terminal may wrap a line, but no number is cut."""
    from rich.cells import cell_len

    padded = []
    for column in columns:
        cells = [column.replace("_", " "), *(shown(row.get(column)) for row in rows)]
        numbers = any(isinstance(row.get(column), int | float) for row in rows)
        width = max(map(cell_len, cells))
        gaps = (" " * (width - cell_len(cell)) for cell in cells)
        padded.append([gap + cell if numbers else cell + gap for gap, cell in zip(gaps, cells, strict=True)])
    head, *lines = ("   ".join(line) for line in zip(*padded, strict=True))
    rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    print(head.rstrip(), rule * cell_len(head), *(line.rstrip() for line in lines), sep="\n", flush=True)


def report(content: Any, columns: Sequence[str], json: bool) -> None:
    """One result or a list of them."""
    if json:
        print_json(content)
    else:
        print_table(content if isinstance(content, list) else [content], columns)


def report_with_warnings(
    content: Any, columns: Sequence[str], json: bool, assumptions: bool | None = None
) -> None:
    """Results, then their `assumptions`, and last their `warnings`, where they are seen first.

    What all results assume is said once, under a table. `assumptions` asks for all of them, or for none.
    """
    results = content if isinstance(content, list) else [content]
    if json or (columns and results):
        report(content, columns, json)
    if assumptions or (assumptions is None and not json):
        _note_assumptions(results, each=bool(assumptions))
    several_files = len({result.get("file") for result in results}) > 1
    kinds: dict[str, dict[tuple[str, str], None]] = {}
    for result in results:
        for warning in result.get("warnings", ()):
            kind = "".join(re.findall(r"[a-df-z]", warning))[:24]  # Its first words, without its numbers.
            kinds.setdefault(kind, {})[_label(result, several_files), warning] = None
    for alike in kinds.values():
        most = _MOST_ALIKE if several_files else len(alike)
        for about, warning in list(alike)[:most]:
            warn([warning], about)
        if len(alike) > most:
            warn([f"{len(alike) - most:,} more warnings are like the last; --json has them all"])


def _label(result: Mapping[str, Any], with_file: bool) -> str:
    parts = (result.get("file") if with_file else None, result.get("name") or result.get("id"))
    return ": ".join(str(part) for part in parts if part)


def _note_assumptions(results: Sequence[Mapping[str, Any]], each: bool) -> None:
    said = [result.get("assumptions", ()) for result in results]
    shared = [sentence for sentence in said[0] if all(sentence in other for other in said)] if said else []
    for sentence in shared:
        note(with_options(sentence))
    several_files = len({result.get("file") for result in results}) > 1
    for result, sentences in zip(results, said, strict=True):
        for sentence in sentences:
            if each and sentence not in shared:
                note(f"{_label(result, several_files)}: {with_options(sentence)}")


@contextmanager
def progress(title: str) -> Iterator[Callable[[float | None], None]]:
    """A bar on a terminal, and nothing elsewhere. Call it with the share that is done, if that is known."""
    if _bars or not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    _bars.append(title)
    try:
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
            task = bars.add_task(escape(plain(title)), total=None)
            yield lambda share: None if share is None else bars.update(task, total=1, completed=share)
    finally:
        _bars.pop()


def hide_progress() -> None:
    _bars.append("")


def check_matrix_paths(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.suffix.lower() not in MATRIX_SUFFIXES:
            raise ValueError(f"--output {path} must end in {', '.join(MATRIX_SUFFIXES)}")


def check_not_input(paths: Iterable[Path], *sources: str) -> None:
    for path in paths:
        if path.exists() and any(Path(source).exists() and path.samefile(source) for source in sources):
            raise ValueError(f"--output {path} is the input file; choose another name")


def save_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], path: Path) -> None:
    """As CSV in UTF-8, with numbers in full."""

    def cell(value: Any) -> Any:
        text = with_options(" ".join(value)) if isinstance(value, list | tuple) else value
        if not isinstance(text, str):
            return text
        return "'" + plain(text) if re.match(r"\s*[=+@-]\s*\S", text) else plain(text)  # No formula.

    table = io.StringIO()
    csv.writer(table).writerows([columns, *([cell(row.get(name)) for name in columns] for row in rows)])
    with whole_file(path) as file:
        file.write(table.getvalue().encode())
    note(f"wrote {path}")


def save_matrix(document: Mapping[str, Any], path: Path) -> None:
    from rainstream.documents.plot import plot_png
    from rainstream.files.tables.count_csv import write_count_csv

    with whole_file(path) as file:
        if path.suffix.lower() == ".csv":
            file.write(write_count_csv(document).encode())
        else:
            file.write(plot_png(document) if path.suffix.lower() == ".png" else as_json(document))
    note(f"wrote {path}")
