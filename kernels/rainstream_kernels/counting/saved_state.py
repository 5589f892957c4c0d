"""A counter's state as bytes: a small head that is always rewritten, and records of the cells that changed.

Cells never fall, so records can be appended in any number: the largest one for a cell is its value.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._envelope import require
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import lowest_bit
from rainstream_kernels.counting.counter_arrays import CounterArrays, new_state
from rainstream_kernels.counting.four_point import is_residue
from rainstream_kernels.counting.records import CELL_1, STATE, STATE_1
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.grid import MAX_CLASSES

Saved = tuple[bytes, bytes]  # The head and the cell records. A new counter has both empty.


def heads(channels: CounterArrays) -> list[bytes]:
    states = channels.states[list(STATE_1.names or ())].astype(STATE_1).tobytes()
    stacks = channels.stacks.data.cast("B")
    size, pitch = STATE_1.itemsize, channels.stacks.strides[0]
    return [
        states[channel * size : (channel + 1) * size] + stacks[channel * pitch : channel * pitch + 4 * depth]
        for channel, depth in enumerate(channels.states["depth"].tolist())
    ]


def changed_cells(channels: CounterArrays, whole: Iterable[int] = ()) -> list[bytes]:
    """Each channel's records of the cells that changed since the last call; of all, for those in `whole`."""
    for channel in whole:
        channels.matrix(channel, channels.touched)[:] = channels.matrix(channel) != 0
    records = np.empty(np.count_nonzero(channels.touched.view(bool)), dtype=CELL_1)
    ends = _collect(channels.records, channels.states, channels.cells, channels.touched, records)
    data, bounds = records.tobytes(), (ends * CELL_1.itemsize).tolist()
    return [data[start:end] for start, end in zip([0, *bounds], bounds, strict=False)]


@kernel
def _collect(settings: Array, states: Array, cells: Array, touched: Array, records: Array) -> Array:
    words = touched.view(np.uint64)
    ends = np.empty(settings.size, dtype=np.int64)
    total = 0
    for channel in range(settings.size):
        first, classes, below = settings[channel].first_cell, states[channel].classes, states[channel].below
        for word in range(first // 8, (first + classes * classes + 7) // 8):
            flags = np.int64(words[word])
            if flags:
                words[word] = 0
            while flags:  # One bit is set for each cell: the lowest of its byte.
                cell = np.uint32(8 * word - first + lowest_bit(flags) // 8)
                start, record = cell // np.uint32(classes), records[total]
                record.start, record.turn = start - below, cell - start * classes - below
                record.loops = cells[first + cell]
                total, flags = total + 1, flags & flags - 1
        ends[channel] = total
    return ends


def classes_in(setting: CounterSettings, head: bytes) -> int:
    """How many classes a saved counter has now."""
    state = _state(setting, head) if setting.out_of_range == "extend" else None
    return setting.classes if state is None else int(state["classes"])


def restore(settings: Sequence[CounterSettings], saved: Sequence[Saved]) -> CounterArrays:
    """Counters that go on where the saved ones were. Damaged bytes are refused before a kernel sees them."""
    states = np.array([new_state(setting) for setting in settings], dtype=STATE)
    for channel, (setting, (head, _)) in enumerate(zip(settings, saved, strict=True)):
        if (state := _state(setting, head)) is not None:
            states[list(STATE_1.names or ())][channel] = state
            states["untallied"][channel] = state["min"] <= state["max"]
    channels = CounterArrays(settings, states)
    for channel, (head, cells) in enumerate(saved):
        if not head:
            continue
        below, classes = channels.extent(channel)
        stack = np.frombuffer(head, dtype="<i4", offset=STATE_1.itemsize)
        require(is_residue(stack.astype(np.int32), classes))
        require(len(cells) % CELL_1.itemsize == 0)
        records = np.frombuffer(cells, dtype=CELL_1)
        places = np.array([records["start"], records["turn"]], dtype=np.int64) + below
        require(((places >= 0) & (places < classes)).all() and (places[0] != places[1]).all())
        channels.stack(channel)[:] = stack
        np.maximum.at(
            channels.matrix(channel).reshape(-1), places[0] * classes + places[1], records["loops"].copy()
        )
        if states["direction"][channel]:
            channels.stack_pending(channel)
    return channels


def _state(setting: CounterSettings, head: bytes) -> np.void | None:
    if not head:
        return None
    require(len(head) >= STATE_1.itemsize)
    state: np.void = np.frombuffer(head, dtype=STATE_1, count=1)[0]
    depth, below, classes = int(state["depth"]), int(state["below"]), int(state["classes"])
    require(len(head) == STATE_1.itemsize + 4 * depth and -1 <= state["direction"] <= 1)
    require(below >= 0 and below + setting.classes <= classes <= MAX_CLASSES)
    require(np.isfinite(state["pending"]) and not np.isnan([state["min"], state["max"]]).any())
    return state
