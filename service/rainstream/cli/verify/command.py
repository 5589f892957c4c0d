"""`rainstream verify`, and which of its two checks a file gets."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from rainstream.cli.drive_files import Plot, check_plot
from rainstream.cli.options import (
    Classing,
    DriveFormat,
    Json,
    MatrixInput,
    Reading,
    Server,
    grouped,
    refuse_given,
)
from rainstream.cli.output import complain, note, warn
from rainstream.cli.verify.options import Limits, Matching
from rainstream.whole_file import whole_file


@grouped
def verify(
    drive: Annotated[str, Argument(help="A drive file, a rig's recorded response, or a shortened record.")],
    against: Annotated[
        str,
        Option(
            metavar="SOURCE",
            help="A measurement file or a saved count; or a channel, count or drive in the service, such as "
            "car1.Fz or channel:car1.Fz.",
        ),
    ],
    matching: Matching,
    limits: Limits,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    server: Server,
    keep_damage: Annotated[
        float | None, Option(help="DRIVE is a shortened record that should keep this share.")
    ] = None,
    slope: Annotated[float | None, Option(help="Of the S-N line for the damage; 5 unless given.")] = None,
    format: DriveFormat = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Check that DRIVE holds the loops of its source and keeps its limits. The exit code is 1 if not.

    The options for reading and counting apply to SOURCE. Give those that the drive was made with.
    """
    from rainstream.cli.verify import loops, shortened
    from rainstream.cli.verify.sources import source_of
    from rainstream.files import ReadOptions, open_recording
    from rainstream_kernels.shortening.shorten import checked_goal

    check_plot(plot, drive, against)
    raw = format == "f32" or (format is None and Path(drive).suffix.lower() in (".f32", ".bin"))
    with open_recording(drive, ReadOptions(dtype="f32" if raw else None)) as recording:
        try:
            if format in ("csv", "rpc3") and bool(recording.header) != (format == "rpc3"):
                raise ValueError(f"--format {format} is not the format of {drive}")
            header = recording.header
            share, slope = checked_goal(
                float(header.get("KEEP_DAMAGE", 0.95)) if keep_damage is None else keep_damage,
                float(header.get("DAMAGE_SLOPE", 5)) if slope is None else slope,
            )
            looks_shortened = matching.drive_channel is None and shortened.is_shortened(
                recording, against, reading
            )
            if keep_damage is not None or looks_shortened:
                for group in (matching, classing, given):
                    refuse_given(group, "does not apply to a shortened record", but=["valid_range"])
                verdict = shortened.check(
                    recording, against, reading, limits, classing.valid_range, share, slope
                )
            else:
                source = source_of(against, reading, classing, given, server)
                verdict = loops.check(recording, source, matching, limits, slope)
        finally:
            warn(recording.warnings)
    verdict.show({"file": drive, "against": against}, json)
    if plot:
        from rainstream.documents.rig_plots import spectra_png

        with whole_file(plot) as stream:
            stream.write(spectra_png(verdict.spectra()))
        note(f"wrote {plot}")
    for problem in verdict.problems:
        complain(problem)
    if verdict.problems:
        raise Exit(1)
