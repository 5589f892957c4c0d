"""`rainstream equivalent-load`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rainstream.cli.inputs import each_file, expand_files
from rainstream.cli.lifetime import Weighting, lifetime_loads
from rainstream.cli.options import (
    Assumptions,
    Classing,
    Correction,
    Json,
    MatrixInput,
    Reading,
    Residue,
    SampleRate,
    Server,
    grouped,
    refuse_given,
)
from rainstream.cli.output import check_not_input, note, report_with_warnings, save_table
from rainstream.cli.remote_rating import equivalent_loads
from rainstream.cli.sources import FilesOrSources, Part, in_service

if TYPE_CHECKING:
    from rainstream.cli.file_counts import Loads
    from rainstream_kernels.fatigue import EquivalentLoad

_MOST_SLOPES = 100


@dataclass
class Reference:
    slope: Annotated[list[float], Option(help="The exponent of the S-N line. May be repeated.")]
    frequency: Annotated[
        float | None,
        Option(help="In Hz: the cycles are this times the duration. 1 unless --cycles is given."),
    ] = None
    cycles: Annotated[float | None, Option(help="The equivalent load's number of cycles.")] = None

    def terms(self) -> dict[str, Any]:
        usual = 1.0 if self.cycles is None else None
        return {"cycles": self.cycles, "frequency": usual if self.frequency is None else self.frequency}


@grouped
def equivalent_load(
    files: FilesOrSources,
    reference: Reference,
    weighting: Weighting,
    correction: Correction,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    part: Part,
    server: Server,
    sample_rate: SampleRate = None,
    residue: Residue = "repeat",
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write the table to this .csv file, and not to the screen."),
    ] = None,
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Give the equivalent ranges of files, channels or counts.

    It needs no S-N curve. Samples are rated at their true values, unless an option asks for a grid. With
    weights, the last rows are those of all files together, and have "lifetime" as their file.
    """
    from rainstream.cli.file_counts import Loads
    from rainstream_kernels.errors import positive
    from rainstream_kernels.fatigue import MeanStress
    from rainstream_kernels.fatigue.results import reference_cycles

    slopes, terms = (
        list(dict.fromkeys(positive("slope", each) for each in reference.slope)),
        reference.terms(),
    )
    if len(slopes) > _MOST_SLOPES:
        raise ValueError(f"--slope can be given at most {_MOST_SLOPES} times")
    reference_cycles(**terms, duration=1.0)
    if output and output.suffix.lower() != ".csv":
        raise ValueError(f"--output {output} must end in .csv")
    columns = ["name", "unit", "slope", "cycles", "range", "residue_method"]
    if in_service(files, part):
        refuse_given(weighting, "is for files; to weight channels and counts, superpose them")
        body = {**terms, "residue": residue, "mean_stress": correction.fields()}
        bodies, for_files = (
            [body | {"slope": slope} for slope in slopes],
            (classing, given, reading, sample_rate),
        )
        _report(equivalent_loads(files, part, server, bodies, for_files), columns, output, json, assumptions)
        return
    tables = [path for path in (output, weighting.weights) if path]
    found = expand_files(files, [path for path in tables if path != output or _is_our_table(path)])
    check_not_input([output] if output else [], *found, *[str(weighting.weights)] * bool(weighting.weights))
    weights = weighting.of_files(files, found)
    options = {"residue": residue, "mean_stress": (fields := correction.fields()) and MeanStress(**fields)}
    outcome = each_file(
        found, partial(_rate, Loads(reading, classing, given, sample_rate), slopes, terms, options)
    )
    results = outcome.all
    if weights and outcome.failed:
        note("The lifetime is left out, since it would lack the files that failed.")
    elif weights:
        results += lifetime_loads(outcome.items, weights, weighting.lifetime, terms)
    columns = ["file", *columns, *["repeats"] * any("repeats" in result for result in results)]
    _report(results, columns, output, json, assumptions)
    outcome.check()


def _report(
    results: list[dict[str, Any]],
    columns: list[str],
    output: Path | None,
    json: bool,
    assumptions: bool | None,
) -> None:
    if output and results:
        save_table(results, [*columns, "warnings"], output)
    report_with_warnings(results, [] if output else columns, json, assumptions)


def _is_our_table(path: Path) -> bool:
    """The table of an earlier run may be replaced, but a record in the same folder may not."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(28) == b"file,name,unit,slope,cycles,"


def _rate(
    loads: "Loads",
    slopes: list[float],
    terms: dict[str, Any],
    options: dict[str, Any],
    file: str,
    said: list[str],
) -> list[dict[str, Any]]:
    from rainstream_kernels.fatigue import SignalRating, damage_equivalent_load

    def item(about: Any, load: "EquivalentLoad") -> dict[str, Any]:
        named = {"file": file, "name": about["name"], "unit": about["unit"]}
        return {**named, **vars(load), "residue_method": options["residue"]}

    if loads.unbinned(file):
        ratings = loads.ratings(file, said, partial(SignalRating, None, slopes, **options))
        return [
            item(about, rating.equivalent_load(slope, **terms))
            for rating, about in ratings
            for slope in slopes
        ]
    return [
        item(each.about, load) | {"warnings": each.warnings(load.warnings)}
        for each in loads.counts(file, said)
        for load in (
            damage_equivalent_load(each.counted, slope=slope, **terms, **options) for slope in slopes
        )
    ]
