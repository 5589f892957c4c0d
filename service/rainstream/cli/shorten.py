"""`rainstream shorten`."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from rainstream.cli.drive_files import Plot, check_plot
from rainstream.cli.options import Assumptions, File, Json, Reading, SampleRate, grouped
from rainstream.cli.output import check_not_input, note, print_table, progress, report_with_warnings, warn
from rainstream.whole_file import whole_file

if TYPE_CHECKING:
    from rainstream.cli.records import Record
    from rainstream_kernels.shortening import Shortened

_EACH = "Give it once for all channels, or once for each."


@dataclass
class Shortening:
    keep_damage: Annotated[float, Option(help="The share that every watched direction keeps.")] = 0.95
    slope: Annotated[float, Option(help="The exponent k of the S-N line.")] = 5.0
    method: Annotated[
        Literal["stretches", "turning-points"],
        Option(help="stretches keeps the frequencies; turning-points is for slow rigs."),
    ] = "stretches"
    stretch: Annotated[float | None, Option(help="In seconds; four typical periods unless given.")] = None
    max_rate: Annotated[list[float] | None, Option(help=f"For turning-points, in load a second. {_EACH}")] = (
        None
    )
    max_acceleration: Annotated[
        list[float] | None, Option(help=f"For turning-points, in load a second squared. {_EACH}")
    ] = None
    valid_range: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="Samples beyond these loads are spikes, and are bridged."),
    ] = None


@grouped
def shorten(
    file: File,
    output: Annotated[Path, Option("--output", "-o", help="The result: .csv, or .rsp or .drv for RPC III.")],
    shortening: Shortening,
    reading: Reading,
    sample_rate: SampleRate = None,
    full_scale: Annotated[
        list[float] | None, Option(help=f"The load at RPC III's full scale. {_EACH}")
    ] = None,
    plot: Plot = None,
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Make a shorter record for a rig, with all channels in phase and most of their damage."""
    from rainstream.cli.records import read_record
    from rainstream.cli.unused_options import refuse_unused
    from rainstream.files import open_recording
    from rainstream.files.drives.record import write_csv, write_rpc3
    from rainstream_kernels import shortening as library
    from rainstream_kernels.shortening.record import each_channel

    suffix = output.suffix.lower()
    if suffix not in (".csv", ".rsp", ".drv", ".rpc", ".tim"):
        raise ValueError(f"--output {output} must end in .rsp, .drv or .csv")
    if full_scale and suffix == ".csv":
        raise ValueError("--full-scale applies only to RPC III files, not to CSV")
    check_not_input([output], file)
    check_plot(plot, file)
    with open_recording(file, reading.options()) as recording:
        try:
            refuse_unused(reading, recording, file)
            record = read_record(recording, recording.choose(reading.channel or ()))
        finally:
            warn(recording.warnings)
    rate, channels = record.rate if sample_rate is None else sample_rate, record.channels
    if rate is None:
        raise ValueError(f"{file} has no evenly spaced time; give its --sample-rate")
    scales = each_channel("full_scale", full_scale, len(channels)).tolist() if full_scale else None
    with progress(f"Shortening {file}"):
        short = library.shorten(record.samples, rate, **asdict(shortening))
    warnings = [re.sub(r"^Channel (\d+)", lambda n: channels[int(n[1]) - 1].name, w) for w in short.warnings]
    with whole_file(output) as stream:
        if suffix == ".csv":
            write_csv(stream, short.samples, channels, rate)
        else:
            records = {"KEEP_DAMAGE": shortening.keep_damage, "DAMAGE_SLOPE": shortening.slope}
            kind = {"TIME_TYPE": "DRIVE" if suffix == ".drv" else "RESPONSE"}
            scales = scales or [None] * len(channels)
            warnings += write_rpc3(stream, short.samples, channels, rate, scales, {**kind, **records})
    if plot:
        _save_plot(plot, record, short, rate)
    result = {"file": str(output), **_summary(record, short), "warnings": warnings}
    if not json:
        print_table(result["channels"], ["name", "unit", "damage_kept", "min", "max"])
        print()
    columns = ["file", "source_duration", "duration", "time_saved", "least_watched", "least_unwatched"]
    report_with_warnings(result, columns, json, assumptions)


def _summary(record: "Record", short: "Shortened") -> dict[str, Any]:
    fields = (
        "source_duration",
        "duration",
        "time_saved",
        "watched_damage",
        "unwatched_damage",
        "assumptions",
    )
    lows, highs = short.samples.min(axis=0).tolist(), short.samples.max(axis=0).tolist()
    return {
        "samples": len(short.samples),
        **{field: getattr(short, field) for field in fields},
        "least_watched": float(short.watched_damage.min()),
        "least_unwatched": min(short.unwatched_damage.tolist(), default=None),
        "channels": [
            {"name": channel.name, "unit": channel.unit, "damage_kept": share, "min": low, "max": high}
            for channel, share, low, high in zip(
                record.channels, short.channel_damage.tolist(), lows, highs, strict=True
            )
        ],
    }


def _save_plot(path: Path, record: "Record", short: "Shortened", rate: float) -> None:
    from rainstream.documents.rig_plots import kept_png

    title = f"{short.source_duration:.4g} s became {short.duration:.4g} s, "
    title += f"with at least {short.watched_damage.min():.1%} of the damage in each watched direction"
    with whole_file(path) as stream:
        stream.write(kept_png(record.samples, short.kept, rate, record.labels, title))
    note(f"wrote {path}")
