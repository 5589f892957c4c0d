"""`rainstream spectral`."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from rainstream.cli.options import Assumptions, Json, MatrixFiles, Server, grouped
from rainstream.cli.output import (
    check_matrix_paths,
    check_not_input,
    progress,
    report_with_warnings,
    save_matrix,
)
from rainstream.cli.times import seconds


@dataclass
class SpectrumText:
    channel: Annotated[str | None, Option(help="The column of densities, if there are several.")] = None
    encoding: Annotated[str | None, Option(help="Of the file, such as cp1252.")] = None
    delimiter: Annotated[str | None, Option(help="One character, tab or space.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    skip: Annotated[int, Option(help="Lines to pass over at the top.")] = 0
    header_line: Annotated[int | None, Option(help="The line of column names; 0 for none.")] = None


@grouped
def spectral(
    file: Annotated[
        str, Argument(help="Text with frequencies in Hz and densities, or - for standard input.")
    ],
    duration: Annotated[
        float, Option(parser=seconds, metavar="TIME", help="Of the load: in seconds, or such as 2h.")
    ],
    text: SpectrumText,
    server: Server,
    output: MatrixFiles = None,
    freeze: Annotated[bool, Option("--freeze", help="Keep the count in the service.")] = False,
    interpolation: Annotated[
        Literal["linear", "log"] | None, Option(help="The axes on which the points are joined by lines.")
    ] = None,
    method: Annotated[
        Literal["auto", "markov", "simulation"], Option(help="auto is markov where a simulation agrees.")
    ] = "auto",
    seed: Annotated[int, Option(min=0, help="Of the simulation.")] = 0,
    mean: Annotated[float, Option(help="Of the load.")] = 0.0,
    lower: Annotated[
        float | None, Option(help="The grid's lower end; 7 RMS or more below the mean unless given.")
    ] = None,
    upper: Annotated[
        float | None, Option(help="The grid's upper end; 7 RMS or more above the mean unless given.")
    ] = None,
    classes: Annotated[int, Option(min=2, max=1024, help="Of the grid.")] = 128,
    name: Annotated[str | None, Option(help="Of the count; the file's unless given.")] = None,
    unit: Annotated[str, Option(help="Of the load, such as MPa.")] = "",
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Turn a power spectral density into a count, for damage and reconstruct to take."""
    from rainstream.analysis.spectral import spectral_origin
    from rainstream.documents.count import count_document
    from rainstream.files.tables.spectrum_csv import read_spectrum_csv
    from rainstream_kernels import Grid
    from rainstream_kernels.errors import finite
    from rainstream_kernels.spectral import Spectrum, count_from_spectrum

    check_matrix_paths(output or ())
    check_not_input(output or (), file)
    data = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    layout = {option: value for option, value in vars(text).items() if option != "channel"}
    spectrum = Spectrum(*read_spectrum_csv(data, column=text.channel, file=file, **layout), interpolation)
    if not spectrum.rms:
        raise ValueError(f"{file}: every density is 0, so there is no load")
    # By Rice's formula, a load of this duration is then unlikely to leave the grid.
    reach = max(7, math.sqrt(2 * math.log(20 * duration * spectrum.peak_rate + 1))) * spectrum.rms
    mean = finite("mean", mean)
    grid = Grid(mean - reach if lower is None else lower, mean + reach if upper is None else upper, classes)
    with progress("Counting the spectrum's loops"):
        expected = count_from_spectrum(spectrum, grid, duration=duration, mean=mean, method=method, seed=seed)
    about = {
        "name": name or Path(file).stem,
        "unit": unit,
        "origin": spectral_origin(spectrum, expected, mean, seed),
        "notes": [*expected.assumptions, *expected.warnings],
    }
    document: dict[str, Any] = count_document(expected.count, about)
    for path in output or ():
        save_matrix(document, path)
    if freeze:
        with server.client() as client:
            document["id"] = client.import_count(document)["id"]
    document |= {"rms": spectrum.rms, "irregularity": spectrum.irregularity}
    document |= {field: getattr(expected, field) for field in ("method", "assumptions", "warnings")}
    columns = ["name", "unit", "rms", "irregularity", "method", "loops", "lower", "upper", "classes"]
    report_with_warnings(document, ["id"] * freeze + columns, json, assumptions)
