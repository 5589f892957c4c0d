"""Reads a whole recording, for tests to compare."""

import numpy as np

from rainstream.files import ReadOptions, open_recording


def samples_of(recording, channels=None):
    pieces = {}
    for block in recording.blocks(channels):
        for channel, column in zip(block.channels, block.samples.T, strict=True):
            pieces.setdefault(channel.name, []).append(column)
    return {name: np.concatenate(columns) for name, columns in pieces.items()}


def read(folder, content, **options):
    """The loads by name, as lists with None for a missing sample, and the closed recording."""
    path = folder / "run.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with open_recording(path, ReadOptions(**options)) as recording:
        loads = samples_of(recording)
    return {
        name: [None if np.isnan(x) else x for x in load.tolist()] for name, load in loads.items()
    }, recording
