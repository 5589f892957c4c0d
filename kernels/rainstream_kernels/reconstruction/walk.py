"""The on-line reconstruction's kernels: walk the residue's branches, and put loops into their slots.

At each class f of a branch that came from a, the cells (f, t) with t back toward a each have a slot. A cell
draws how many of its slots stay empty before its next loop, and counts down. The countdowns of one class
and direction are a row of int16, ordered by range, so one vector instruction passes sixteen slots.
"""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import SHORT_LANES, equal, load_shorts, lowest_bit, plus, spread, store
from rainstream_kernels.reconstruction.chance import empty_slots, share_of_loops

# The columns of a cell. Its whole countdown is RESERVE plus the int16 in its row.
LOOPS, SLOTS, RESERVE = 0, 1, 2
LONGEST = np.iinfo(np.int16).max
# The columns of a branch: it runs from START to END, and has passed LANE slots of class AT.
START, END, AT, LANE, KIND = 0, 1, 2, 3, 4
RESIDUE, OPENING, CLOSING = 0, 1, 2
# The cursor: how many branches are open, and how many residue points were written.
DEPTH, WRITTEN = 0, 1

# A vector read from `_SPEND[SHORT_LANES - n:]` has -1 in its first n lanes.
_SPEND = np.repeat(np.array([-1, 0], dtype=np.int16), SHORT_LANES)


@kernel
def orient(words: Array, loops: Array, standing_slots: Array, hanging_slots: Array) -> Array:
    """How many loops of each symmetric cell are standing. After that the two orientations are independent."""
    standing = np.empty_like(loops)
    for cell in range(loops.size):
        standing[cell] = share_of_loops(words, loops[cell], standing_slots[cell], hanging_slots[cell])
    return standing


@kernel
def draw_first_countdowns(words: Array, cells: Array) -> None:
    for cell in range(len(cells)):
        cells[cell, RESERVE] = empty_slots(words, cells[cell, LOOPS], cells[cell, SLOTS])
        cells[cell, SLOTS] -= cells[cell, RESERVE]


@kernel
def walk(
    points: Array,
    residue: Array,
    cursor: Array,
    branches: Array,
    countdowns: Array,
    cell_at: Array,
    reach: Array,
    cells: Array,
    words: Array,
) -> int:
    """Fill `points` with the next turning points, and return how many there were.

    `countdowns` and `cell_at` have a row for each class on the way down, then for each on the way up.
    `reach` is the largest occupied range of each row.
    """
    classes, pitch = reach.size // 2, countdowns.size // reach.size
    depth, written, total = cursor[DEPTH], cursor[WRITTEN], 0
    start, end, at = branches[depth, START], branches[depth, END], branches[depth, AT]
    lane, kind = branches[depth, LANE], branches[depth, KIND]
    while total < points.size and written < residue.size:
        step = 1 if end > start else -1
        first_row = classes if end > start else 0
        # On a residue branch a loop may turn on its start, once the walk is past the point before that.
        open_from = classes
        if kind == RESIDUE:
            open_from = abs(residue[written - 2] - start) if written >= 2 else 0

        due = -1
        while at != end + step:
            gone = (at - start) * step
            lanes = min(gone - (gone <= open_from), reach[np.uint64(first_row + at)])
            row = (first_row + at) * pitch
            while lane < lanes:
                left = load_shorts(countdowns, row + lane)
                passed = lowest_bit(equal(left, spread(0, left)) | 1 << SHORT_LANES)
                width = min(lanes - lane, SHORT_LANES)
                if passed < width:
                    store(countdowns, row + lane, plus(left, load_shorts(_SPEND, SHORT_LANES - passed)))
                    lane += passed
                    due = row + lane
                    break
                store(countdowns, row + lane, plus(left, load_shorts(_SPEND, SHORT_LANES - width)))
                lane += SHORT_LANES
            if due >= 0:
                break
            at, lane = at + step, 0

        if due >= 0:
            cell = cell_at[due]
            placed = cell >= 0 and cells[cell, LOOPS] > 0 and cells[cell, RESERVE] == 0
            if placed:
                cells[cell, LOOPS] -= 1
                if cells[cell, LOOPS] > 0:
                    cells[cell, RESERVE] = empty_slots(words, cells[cell, LOOPS], cells[cell, SLOTS])
                    cells[cell, SLOTS] -= cells[cell, RESERVE]
            refill = LONGEST
            if cell >= 0 and cells[cell, LOOPS] > 0:
                refill = min(cells[cell, RESERVE], LONGEST)
                cells[cell, RESERVE] -= refill
            countdowns[due] = refill
            if placed:
                branches[depth, START], branches[depth, END], branches[depth, AT] = start, end, at
                branches[depth, LANE], branches[depth, KIND] = lane, kind
                depth += 1
                points[total] = at
                total += 1
                start, end, at, lane, kind = at, at - step * (lane + 1), at - step, 0, OPENING
        elif kind == CLOSING:
            depth -= 1
            start, end, at = branches[depth, START], branches[depth, END], branches[depth, AT]
            lane, kind = branches[depth, LANE], branches[depth, KIND]
        else:
            points[total] = end
            total += 1
            if kind == OPENING:
                start, end, kind = end, start, CLOSING
            else:
                written += 1
                start, end = end, residue[min(written, residue.size - 1)]
            at = start

    branches[depth, START], branches[depth, END], branches[depth, AT] = start, end, at
    branches[depth, LANE], branches[depth, KIND] = lane, kind
    cursor[DEPTH], cursor[WRITTEN] = depth, written
    return total
