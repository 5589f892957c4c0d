"""`rainstream reconstruct`."""

import dataclasses
import secrets
from typing import TYPE_CHECKING

from rainstream.cli.drive_files import DriveOutput, Limit, Offset, check_room, report_drive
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
from rainstream.cli.output import check_not_input, progress, warn
from rainstream.whole_file import whole_file

if TYPE_CHECKING:
    from rainstream_kernels import Drive, DriveSignal


@grouped
def reconstruct(
    file: File,
    output: DriveOutput,
    driving: Driving,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    format: DriveFormat = None,
    full_scale: FullScale = None,
    offset: Offset = 0,
    limit: Limit = None,
    json: Json = False,
) -> None:
    """Make a drive file from a file's load, or from a saved count."""
    from rainstream.cli.file_counts import Loads
    from rainstream.files.drives.formats import drive_encoder
    from rainstream_kernels import Drive, Waveform

    format, fields = drive_format(output, format), driving.waveform()
    waveform = Waveform(**fields) if fields else None
    check_not_input([output], file)
    said: list[str] = []
    try:
        (load,) = Loads(reading, classing, given).counts(file, said, single=True)
    finally:
        warn(said)
    count, about = load.counted, load.about
    seed = secrets.randbelow(2**31) if driving.seed is None else driving.seed
    drive = Drive(count, seed, waveform=waveform, **driving.options())
    end = 2**62 if limit is None else offset + limit
    samples = min(drive.report.samples, end) - offset
    check_room(output, format, samples)
    if format == "rpc3" and drive.report.estimated:  # Its header has the length.
        samples = _skipped(drive, end, "Finding the drive's length").offset - offset
    signal = _skipped(drive, offset, f"Going to sample {offset}")
    if offset and signal.finished:
        raise ValueError(f"--offset {offset} is past the drive's last sample, {signal.offset - 1}")
    encoder = drive_encoder(
        format,
        sample_rate=driving.sample_rate,
        name=about["name"],
        unit=about["unit"],
        lowest=drive.report.min,
        highest=drive.report.max,
        samples=samples,
        offset=offset,
        full_scale=full_scale,
    )
    with whole_file(output) as stream, progress(f"Writing {output}") as show:
        stream.write(encoder.header())
        while (block := signal.take(min(1 << 16, end - signal.offset))).size:
            stream.write(encoder.write(block))
            show((signal.offset - offset) / max(samples, 1))
        stream.write(encoder.finish())
    samples = signal.offset - offset
    result = {
        "file": str(output),
        "seed": seed,
        **dataclasses.asdict(drive.report),
        "samples": samples,
        "duration": waveform and samples / waveform.sample_rate,
        "estimated": False,
        "warnings": [*load.warnings(drive.report.warnings), *encoder.warnings],
    }
    if offset or not signal.finished:
        part = f"The file is a part of the drive: samples {offset} to {signal.offset - 1}."
        result["notes"] = [*drive.report.notes, f"{part} The loops and the damage are those of the whole."]
    columns = ["file", "seed", "loops", "min", "max", "samples", "duration", "damage_ratio"]
    report_drive(result, driving, columns, json)


def _skipped(drive: "Drive", samples: int, title: str) -> "DriveSignal":
    """The drive's signal at that offset, or at its end if that comes first."""
    signal, expected = drive.signal(), min(samples, drive.report.samples)
    with progress(title) as show:
        while signal.skip(min(1 << 22, samples - signal.offset)):
            show(signal.offset / expected)
    return signal
