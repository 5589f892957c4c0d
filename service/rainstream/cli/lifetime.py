"""The weights of files, and the equivalent load of a life that is made of them."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rainstream.cli.inputs import expand_files
from rainstream.cli.output import warn
from rainstream.cli.times import seconds
from rainstream.names import unit_spelling

_Row = dict[str, Any]
_FIGURES = ("amplitude", "range", "range_lower", "range_upper")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,'\s\uff0c\uff0e]*([eE][-+]?[0-9]+)?")
_WEIGHT = re.compile(r"(?i)$|gewicht|repe[at]|wiederhol|count|anzahl|share|anteil|occur|probab")
_ASSUMPTION = "The lifetime adds up the damage of its files, and leaves out the loops from one to the next."


@dataclass
class Weighting:
    weight: Annotated[
        list[float] | None,
        Option(help="How often a file occurs in the life. Give one for all, or one for each file or folder."),
    ] = None
    weights: Annotated[Path | None, Option(help="A CSV file with the rows: file name, weight.")] = None
    lifetime: Annotated[
        float | None,
        Option(
            parser=seconds,
            metavar="TIME",
            help="In seconds, or such as 20y. The weights, equal unless given, are then shares of this time.",
        ),
    ] = None

    def of_files(self, names: Sequence[str], files: Sequence[str]) -> dict[str, float]:
        """The weight of each of `files`, given as `names`. It is empty with no option."""
        from rainstream_kernels.errors import not_negative

        if self.weight and self.weights:
            raise ValueError("give either --weight or --weights")
        if self.weights:
            weights = _listed(self.weights, files)
        elif self.weight or self.lifetime:
            given = [not_negative("weight", weight) for weight in self.weight or [1.0]]
            if len(given) not in (1, len(names)):
                raise ValueError(
                    f"give --weight once, or once for each of the {len(names)} files and folders"
                )
            pairs = zip(names, given * len(names), strict=False)
            by_path = [
                (os.path.realpath(file), weight) for name, weight in pairs for file in expand_files([name])
            ]
            if len(dict(by_path)) < len(by_path):
                raise ValueError("a file is given twice, so its --weight is unclear")
            known = dict(by_path)
            weights = {file: known[os.path.realpath(file)] for file in files}
        else:
            return {}
        if not 0 < sum(weights.values()) < math.inf:
            raise ValueError("the weights must add up to a finite number above 0")
        return weights


def _listed(path: Path, files: Sequence[str]) -> dict[str, float]:
    """A row names its file by the end of its path, with or without the suffix."""
    from rainstream.files import FileError, ReadOptions
    from rainstream.files.text.cells import SUMMARY
    from rainstream.files.text.sheet import read_sheet

    by_name: dict[tuple[str, ...], list[str]] = {}
    for file in files:
        full = Path(file).absolute()
        for parts in {full.parts, (*full.parent.parts, full.stem)}:
            for start in range(len(parts)):
                by_name.setdefault(parts[start:], []).append(file)
    rows, numbers = read_sheet(path.read_bytes(), str(path), ReadOptions())
    numbers.settle((row.line, [cell for cell in row.cells if _NUMBER.fullmatch(cell)]) for row in rows)
    weights: dict[str, float] = {}
    column, header = None, [""]
    for line, written in rows:
        cells = [cell.rstrip(",;|") for cell in written]  # With no number in the file, no delimiter is found.
        figures = [at for at, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
        listed = [at for at, cell in enumerate(cells) if _parts(cell) in by_name]
        if not (figures or weights or listed):  # A title or the header.
            column = next((at for at, cell in enumerate(cells) if cell.lower().startswith("weight")), column)
            header = cells
            continue
        if not listed and any(re.fullmatch(rf"{SUMMARY}:?", cell) for cell in cells):
            continue
        at = figures[0] if column is None and len(figures) == 1 else column
        weight = numbers.read(cells[at], line) if at is not None and at in figures else math.nan
        if not 0 <= weight < math.inf:
            problem = "a row needs one weight of 0 or more"
            if at is None and figures:
                problem += "; this one has more numbers, so name one column weight"
            else:
                held = "".join(cells[at : at + 1] if at is not None else cells[1:])
                problem += f", not {held[:40]!r}" if held else ", and this one's is empty"
            raise FileError(problem, file=str(path), line=line)
        if column is None and not weights and not _WEIGHT.match(title := "".join(header[at:][:1])):
            warn([f"the column {title[:40]!r} was taken for the weights; if so, name it weight"], str(path))
        # Other columns may stand before the name, such as a wind speed. Text goes before a number.
        others = [other for other, cell in enumerate(cells) if cell and other != at]
        others.sort(key=lambda other: (other not in listed, other in figures))
        name = cells[others[0]] if others else ""
        named = by_name.get(_parts(name), [])
        if len(named) != 1 or named[0] in weights:
            problem = (
                "is listed twice"
                if len(named) == 1
                else f"names {len(named)} of the files, and must name one"
            )
            raise FileError(f"{name[:200]!r} {problem}", file=str(path), line=line)
        weights[named[0]] = weight
    for file in files:
        if file not in weights:
            raise FileError(f"there is no weight for {file}; give it one, which may be 0", file=str(path))
    return weights


def _parts(name: str) -> tuple[str, ...]:
    return Path(name.replace("\\", "/")).parts


def lifetime_loads(
    by_file: Mapping[str, Sequence[_Row]], weights: Mapping[str, float], seconds: float | None, terms: _Row
) -> list[_Row]:
    """One row for each load and slope. Each file's own rows get the `repeats` that they have in the life."""
    groups: dict[tuple[str, float, int], list[_Row]] = {}
    total = sum(weights.values())
    for file, rows in by_file.items():
        seen: Counter[tuple[str, float]] = Counter()  # Loads of one name are told apart by their order.
        for row in rows:
            if seconds and not row["duration"]:
                raise ValueError(f"--lifetime needs the duration of {file}; give --sample-rate")
            row["repeats"] = weights[file] / total * seconds / row["duration"] if seconds else weights[file]
            key = row["name"], row["slope"]
            seen[key] += 1
            if weights[file]:
                groups.setdefault((*key, seen[key]), []).append(row)
    files = sum(weight > 0 for weight in weights.values())
    return [_together(rows, files, terms) for rows in groups.values()]


def _together(rows: Sequence[_Row], files: int, terms: _Row) -> _Row:
    from rainstream_kernels.fatigue.results import line_assumption, reference_cycles

    first, slope = rows[0], rows[0]["slope"]
    for row in rows:
        if unit_spelling(row["unit"]) != unit_spelling(first["unit"]):
            units = f"{first['unit']!r} in {first['file']}, but in {row['unit']!r} in {row['file']}"
            raise ValueError(f"{row['name']!r} is in {units}, so the files cannot be weighted together")
    timed = all(row["duration"] is not None for row in rows)
    duration = sum(row["repeats"] * row["duration"] for row in rows) if timed else None
    cycles = reference_cycles(**terms, duration=duration)

    def combined(figure: str) -> float:
        largest: float = max(row[figure] for row in rows)
        if largest in (0, math.inf):
            return largest
        powers = sum(row["repeats"] * row["cycles"] * (row[figure] / largest) ** slope for row in rows)
        try:
            return largest * math.pow(powers / cycles, 1 / slope)
        except OverflowError:
            raise ValueError(f"--slope {slope:g} gives a lifetime range too large for a number") from None

    warnings = []
    if len(rows) < files:
        warnings.append(
            f"Only {len(rows)} of the {files} files hold this load, so its lifetime lacks the others."
        )
    if doubtful := sum(bool(row["warnings"]) for row in rows):
        warnings.append(
            f"At the slope {slope:g}, there are warnings for {doubtful} of the files behind this."
        )
    line = line_assumption(slope, cycles)
    shared = [said for said in first["assumptions"][1:] if all(said in row["assumptions"] for row in rows)]
    return {
        **first,
        **{figure: combined(figure) for figure in _FIGURES},
        "file": "lifetime",
        "cycles": cycles,
        "duration": duration,
        "repeats": 1.0,
        "assumptions": [line, *shared, _ASSUMPTION],
        "warnings": warnings,
    }
