"""What the counting kernels know about a channel, as fixed records."""

import numpy as np

SETTINGS = np.dtype(
    [
        ("origin", "f8"),  # The lower edge of the grid that the counter was made with.
        ("width", "f8"),
        ("gate", "f8"),
        ("scale", "f8"),
        ("bias", "f8"),
        ("valid_low", "f8"),  # Loads outside these are missing.
        ("valid_high", "f8"),
        ("clip_low", "f8"),  # Loads outside these are tallied as clipped.
        ("clip_high", "f8"),
        ("afnor", "i8"),
        ("first_cell", "i8"),  # Where the channel's matrix starts among the cells of all channels.
    ]
)

# STATE, followed by `depth` stack points as "<i4", and CELL are stored formats. Never change them.
STATE = np.dtype(
    [
        ("samples", "<i8"),
        ("missing", "<i8"),
        ("clipped", "<i8"),
        ("loops", "<i8"),
        ("min", "<f8"),
        ("max", "<f8"),
        ("pending", "<f8"),
        ("direction", "<i4"),  # 1 if the pending extreme is a peak, -1 if a valley, 0 before there is one.
        ("depth", "<i4"),
        ("below", "<i4"),  # Classes that `extend` has added below the origin.
        ("classes", "<i4"),
    ]
)
# Classes are numbered from the origin here, so a record stays true when the grid is extended.
CELL = np.dtype([("start", "<i2"), ("turn", "<i2"), ("loops", "<i8")])
