"""Several channels that are held in memory, as one RPC III or CSV file."""

from collections.abc import Mapping, Sequence
from typing import BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from rainstream.files.drives.formats import heading
from rainstream.files.drives.rpc3 import GROUP, Rpc3Writer, header_of
from rainstream.files.recording import Channel

_CSV_ROWS = 1 << 14
_FEW_STEPS = 2000


def write_csv(
    file: BinaryIO, samples: NDArray[np.floating], channels: Sequence[Channel], rate: float
) -> None:
    """The time and `samples`, of shape (rows, channels), with all their digits. `rate` is in hertz."""
    file.write((",".join(["time [s]", *(heading(c.name, c.unit) for c in channels)]) + "\n").encode())
    for start in range(0, len(samples), _CSV_ROWS):
        block = samples[start : start + _CSV_ROWS]
        table = np.ascontiguousarray(np.column_stack([np.arange(start, start + len(block)) / rate, block]))
        file.write(
            orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].replace(b"],[", b"\n") + b"\n"
        )


def write_rpc3(
    file: BinaryIO,
    samples: NDArray[np.floating],
    channels: Sequence[Channel],
    rate: float,
    full_scales: Sequence[float | None],
    records: Mapping[str, object],
) -> list[str]:
    """As `write_csv`, with a full scale or None for each channel, and more `records`. Gives warnings."""
    writers, warnings = [], []
    for channel, loads, full_scale in zip(channels, samples.T, full_scales, strict=True):
        lowest, highest = float(loads.min()), float(loads.max())
        step = (full_scale or max(-lowest, highest)) / 32752
        if 0 < highest - lowest < _FEW_STEPS * step:
            warnings.append(
                f"{channel.name!r} spans only {(highest - lowest) / step:.3g} of the file's 16-bit steps, "
                "which may change its damage. CSV keeps every digit."
            )
        if highest - lowest < step:  # No integer may lie between them.
            lowest, highest = (lowest, lowest + 2 * step) if highest < 0 else (highest - 2 * step, highest)
        facts = {"samples": len(samples), "sample_rate": rate, "name": channel.name, "unit": channel.unit}
        writers.append(Rpc3Writer(**facts, lowest=lowest, highest=highest, full_scale=full_scale))  # type: ignore[arg-type]
    file.write(header_of(writers, records))
    for start in range(0, len(samples), GROUP):
        for writer, loads in zip(writers, samples[start : start + GROUP].T, strict=True):
            file.write(writer.write(loads) + (writer.finish() if start + GROUP >= len(samples) else b""))
    return [*dict.fromkeys(warning for writer in writers for warning in writer.warnings), *warnings]
