"""What the counting kernels know about a channel, as fixed records."""

import struct

import numpy as np

from rainstream_kernels._lanes import record_at

MAX_MISSING_VALUES = 16

SETTINGS = np.dtype(
    [
        ("origin", "f8"),  # The lower edge of the grid that the counter was made with.
        ("gate", "f8"),
        ("scale", "f8"),
        ("bias", "f8"),
        ("valid_low", "f8"),  # Loads outside these are missing.
        ("valid_high", "f8"),
        ("clip_low", "f8"),  # Loads outside these are tallied as clipped.
        ("clip_high", "f8"),
        ("afnor", "i8"),
        ("automatic", "i8"),
        ("sentinel_count", "i8"),
        ("sentinels", "f8", MAX_MISSING_VALUES),  # The missing values, rounded to the type of the samples.
    ]
)
SETTINGS_FIELDS = struct.Struct(f"<8d 3q {8 * MAX_MISSING_VALUES}x")

# This is a stored format, of format 2. Never change it.
STATE = np.dtype(
    [
        ("samples", "<i8"),
        ("missing", "<i8"),
        ("clipped", "<i8"),
        ("loops", "<i8"),
        ("branches", "<i8"),  # Of the signal itself, with no gate and no classes.
        ("min", "<f8"),
        ("max", "<f8"),
        ("width", "<f8"),  # Of a class. An automatic grid has none, 0, until two loads differ.
        ("below", "<i8"),  # Classes below the origin, which is the load 0 for an automatic grid.
        ("first", "<f8"),  # The first turning point.
        ("pending", "<f8"),  # The last one, which is the top of the stack and may still move outward.
        ("start", "<f8"),  # The first sample, before scaling.
        ("end", "<f8"),
        ("classes", "<i4"),
        ("depth", "<i4"),
        ("first_way", "i1"),  # 1 for a peak, -1 for a valley, 0 if there is none or it is unknown.
        ("direction", "i1"),  # The same for the pending extreme.
        ("start_way", "i1"),  # 1 if the samples rise at first, -1 if they fall, 0 while they are constant.
        ("end_way", "i1"),
        ("untallied", "<i4"),  # 1 if branches were not tallied from the start, as in format 1.
    ]
)
STATE_FIELDS = struct.Struct(
    "<5q 3d q 4d 2i 4b i"
)  # The same, which is quicker to read and write from Python.
STATE_WORDS = STATE.itemsize // 8
HEAD_WORDS = STATE_WORDS + SETTINGS.itemsize // 8

# In a kernel: the records at the start of a counter's memory.
state_in, settings_in = record_at(STATE, 0), record_at(SETTINGS, STATE_WORDS)
