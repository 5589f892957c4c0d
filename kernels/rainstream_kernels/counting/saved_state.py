"""A counter's state as bytes: a small head that is always rewritten, and records of the cells that changed.

Cells never fall, so records can be appended in any number: the largest one for a cell is its value.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import lowest_bit
from rainstream_kernels.counting.counter_arrays import CounterArrays
from rainstream_kernels.counting.four_point import find_loops
from rainstream_kernels.counting.records import CELL, STATE
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.grid import MAX_CLASSES

Saved = tuple[bytes, bytes]  # The head and the cell records. A new counter has both empty.


def all_cells(channels: CounterArrays, channel: int) -> bytes:
    matrix, below = channels.matrix(channel), channels.extent(channel)[0]
    starts, turns = np.nonzero(matrix)
    records = np.empty(starts.size, dtype=CELL)
    records["start"], records["turn"], records["loops"] = starts - below, turns - below, matrix[starts, turns]
    return records.tobytes()


def heads(channels: CounterArrays) -> list[bytes]:
    states, stacks = channels.states.tobytes(), channels.stacks.data.cast("B")
    size, pitch = STATE.itemsize, channels.stacks.strides[0]
    return [
        states[channel * size : (channel + 1) * size] + stacks[channel * pitch : channel * pitch + 4 * depth]
        for channel, depth in enumerate(channels.states["depth"].tolist())
    ]


def changed_cells(channels: CounterArrays, whole: Iterable[int] = ()) -> list[bytes]:
    """Each channel's records of the cells that changed since the last call; of all, for those in `whole`."""
    for channel in whole:
        channels.matrix(channel, channels.touched)[:] = channels.matrix(channel) != 0
    records = np.empty(np.count_nonzero(channels.touched.view(bool)), dtype=CELL)
    ends = _collect(channels.records, channels.states, channels.cells, channels.touched, records)
    data, bounds = records.tobytes(), (ends * CELL.itemsize).tolist()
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
    return setting.grid.classes if state is None else int(state["classes"])


def restore(settings: Sequence[CounterSettings], saved: Sequence[Saved]) -> CounterArrays:
    """Counters that go on where the saved ones were. Damaged bytes are refused before a kernel sees them."""
    states = [_state(setting, head) for setting, (head, _) in zip(settings, saved, strict=True)]
    extents = [
        (int(state["below"]), int(state["classes"])) if state is not None else (0, setting.grid.classes)
        for setting, state in zip(settings, states, strict=True)
    ]
    channels = CounterArrays(settings, extents)
    for channel, (head, cells) in enumerate(saved):
        if not head:
            continue
        below, classes = extents[channel]
        stack = np.frombuffer(head, dtype="<i4", offset=STATE.itemsize)
        _require(((stack >= 0) & (stack < classes)).all())
        _require(stack.size < 2 or np.array_equal(find_loops(stack)[1], stack))
        _require(len(cells) % CELL.itemsize == 0)
        records = np.frombuffer(cells, dtype=CELL)
        places = np.array([records["start"], records["turn"]], dtype=np.int64) + below
        _require(((places >= 0) & (places < classes)).all() and (places[0] != places[1]).all())
        channels.states[channel] = states[channel]
        channels.stack(channel)[:] = stack
        np.maximum.at(
            channels.matrix(channel).reshape(-1), places[0] * classes + places[1], records["loops"].copy()
        )
    return channels


def _state(setting: CounterSettings, head: bytes) -> np.void | None:
    if not head:
        return None
    _require(len(head) >= STATE.itemsize)
    state: np.void = np.frombuffer(head, dtype=STATE, count=1)[0]
    depth, below, classes = int(state["depth"]), int(state["below"]), int(state["classes"])
    _require(len(head) == STATE.itemsize + 4 * depth and -1 <= state["direction"] <= 1)
    _require(below >= 0 and below + setting.grid.classes <= classes <= MAX_CLASSES)
    _require(np.isfinite(state["pending"]) and not np.isnan([state["min"], state["max"]]).any())
    return state


def _require(condition: object) -> None:
    if not condition:
        raise ParameterError("saved", "is not the state of a counter, or is damaged")
