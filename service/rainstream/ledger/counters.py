"""The few things that a ledger does with counters and counts."""

import copy
from collections.abc import Sequence

from rainstream_kernels import Count, RainflowCounter, editing
from rainstream_kernels.counting.digested import Loads
from rainstream_kernels.counting.packed_count import pack_count, unpack_count

# Counts are joined this many at a time, so that their matrices are never all in memory.
_CELLS_AT_ONCE = 1 << 21

pack = pack_count


def absorb(counter: RainflowCounter, digested: Loads, rows: int) -> None:
    """Count what is left of `rows` samples as if they had all been pushed."""
    counter.push(digested.loads)
    dropped, missing = rows - digested.loads.size, rows - digested.present
    counter._tally(dropped, missing, digested.clipped, digested.swallowed)


def lasting(count: Count, duration: float | None) -> Count:
    """The count with this duration. `Count.replace` would check and copy the whole matrix."""
    object.__setattr__(timed := copy.copy(count), "duration", duration)
    return timed


def joined(counts: Sequence[Count | bytes]) -> Count:
    """The count of these stretches of load, one after the other. One alone keeps its loops' orientation."""
    group: list[Count] = []
    for count in counts:
        group.append(unpack_count(count) if isinstance(count, bytes) else count)
        if len(group) > max(_CELLS_AT_ONCE // group[-1].matrix.size, 1):
            group = [editing.join(group).count]
    return editing.join(group).count if len(group) > 1 else group[0]
