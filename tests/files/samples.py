"""Small binary files, built without the code under test."""

import io

import numpy as np


def rpc3_file(loads, dtype="<i2", **changes):
    """Frames of 4 and groups of 8, with zeros as padding. `loads` has shape (channels, samples)."""
    channels, length = np.shape(loads)
    keys = {
        "FORMAT": "BINARY_IEEE_BIG_END" if dtype[0] == ">" else "BINARY",
        "NUM_HEADER_BLOCKS": 5,
        "NUM_PARAMS": 20,
        "DELTA_T": 0.01,
        "CHANNELS": channels,
        "FRAMES": length // 4,
        "PTS_PER_FRAME": 4,
        "PTS_PER_GROUP": 8,
        **({"DATA_TYPE": "FLOATING_POINT"} if "f" in dtype else {}),
    }
    for number in range(1, channels + 1):
        keys |= {f"DESC.CHAN_{number}": f"load {number}", f"SCALE.CHAN_{number}": 1 if "f" in dtype else 0.5}
    header = "".join(f"{key:\0<32}{value!s:\0<96}" for key, value in (keys | changes).items())
    groups = np.pad(loads, [(0, 0), (0, -length % 8)]).reshape(channels, -1, 8).swapaxes(0, 1)
    return header.encode().ljust(2560, b"\0") + groups.astype(dtype).tobytes()


def npy_file(array):
    saved = io.BytesIO()
    np.save(saved, array)
    return saved.getvalue()
