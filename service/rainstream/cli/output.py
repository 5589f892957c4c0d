"""What commands print: results on standard output, and everything else on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rainstream.cli.wording import with_options
from rainstream.whole_file import whole_file

MATRIX_SUFFIXES = (".csv", ".json", ".png")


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


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        numbers = any(isinstance(row.get(column), int | float) for row in rows)
        table.add_column(column.replace("_", " "), justify="right" if numbers else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(shown(row.get(column))) for column in columns))
    Console(width=1000).print(table)  # A narrow terminal may wrap a line, but must not cut a number.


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
    report(content, columns, json)
    results = content if isinstance(content, list) else [content]
    if assumptions or (assumptions is None and not json):
        _note_assumptions(results, each=bool(assumptions))
    several_files = len({result.get("file") for result in results}) > 1
    for about, warning in dict.fromkeys(
        (_label(result, several_files), warning)
        for result in results
        for warning in result.get("warnings", ())
    ):
        warn([warning], about)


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
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bars:
        task = bars.add_task(escape(plain(title)), total=None)
        yield lambda share: None if share is None else bars.update(task, total=1, completed=share)


def check_matrix_paths(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.suffix.lower() not in MATRIX_SUFFIXES:
            raise ValueError(f"--output {path} must end in {', '.join(MATRIX_SUFFIXES)}")


def check_not_input(paths: Iterable[Path], source: str) -> None:
    for path in paths:
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise ValueError(f"--output {path} is the input file; choose another name")


def save_matrix(document: Mapping[str, Any], path: Path) -> None:
    from rainstream.documents.plot import plot_png
    from rainstream.files.tables.count_csv import write_count_csv

    with whole_file(path) as file:
        if path.suffix.lower() == ".csv":
            file.write(write_count_csv(document).encode())
        else:
            file.write(plot_png(document) if path.suffix.lower() == ".png" else as_json(document))
    note(f"wrote {path}")
