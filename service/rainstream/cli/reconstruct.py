"""`rainstream reconstruct`."""

import dataclasses
import secrets
from pathlib import Path
from typing import Annotated

from typer import Option

from rainstream.cli.options import (
    Classing,
    DriveFormat,
    Driving,
    File,
    FullScale,
    Json,
    MatrixInput,
    Reading,
    drive_format,
    grouped,
)
from rainstream.cli.output import check_not_input, progress, report, warn
from rainstream.whole_file import whole_file


@grouped
def reconstruct(
    file: File,
    output: Annotated[
        Path, Option("--output", "-o", help="The drive file: .f32, .csv, or .drv for RPC III.")
    ],
    driving: Driving,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    format: DriveFormat = None,
    full_scale: FullScale = None,
    json: Json = False,
) -> None:
    """Make a drive file from a file's load, or from a saved count."""
    from rainstream.cli.file_counts import counts_in
    from rainstream.files.drives.formats import drive_encoder
    from rainstream_kernels import Drive, Waveform

    format, fields = drive_format(output, format), driving.waveform()
    waveform = Waveform(**fields) if fields else None
    check_not_input([output], file)
    ((count, about),) = counts_in(file, reading, classing, given, single=True)
    seed = secrets.randbelow(2**31) if driving.seed is None else driving.seed
    drive = Drive(count, seed, waveform=waveform, **driving.options())
    samples, signal = drive.report.samples, drive.signal()
    if format == "rpc3" and drive.report.estimated:  # Its header has the length.
        with progress("Finding the drive's length") as show:
            while signal.skip(1 << 22):
                show(signal.share_played)
        samples, signal = signal.offset, drive.signal()
    facts = {
        "name": about["name"],
        "unit": about["unit"],
        "lowest": drive.report.min,
        "highest": drive.report.max,
    }
    encoder = drive_encoder(
        format, sample_rate=driving.sample_rate, samples=samples, full_scale=full_scale, **facts
    )
    warn([*drive.report.notes, *encoder.warnings])
    with whole_file(output) as stream, progress(f"Writing {output}") as show:
        stream.write(encoder.header())
        for block in signal:
            stream.write(encoder.write(block))
            show(signal.share_played)
        stream.write(encoder.finish())
    length = {"samples": signal.offset, "duration": waveform and signal.offset / waveform.sample_rate}
    result = {
        "file": str(output),
        "seed": seed,
        **dataclasses.asdict(drive.report),
        **length,
        "estimated": False,
    }
    report(result, ["file", "seed", "loops", "min", "max", "samples", "duration"], json)
