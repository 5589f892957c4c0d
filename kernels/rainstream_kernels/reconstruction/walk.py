"""The on-line reconstruction's kernels: walk the residue's branches, and put loops into their slots.

At each class f of a branch that came from a, the cells (f, t) with t back toward a each have a slot. A cell
draws how many of its slots stay empty before its next loop, and counts down. The countdowns of one class
and direction are a row of int16, ordered by range, so one vector instruction passes sixteen slots.
"""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel, leaf
from rainstream_kernels._lanes import (
    SHORT_LANES,
    above,
    equal,
    load_shorts,
    lowest_bit,
    plus,
    smaller,
    spread,
    store,
)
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


@inlined
def _pass_rows(countdowns: Array, row: int, stride: int, gone: int, last: int) -> int:
    """The common case in few instructions: whole rows with no cell at 0. Return how far that went.

    The row `gone` classes from the start has `gone - 1` slots. It is counted down first, and counted up again
    if a cell has gone below 0. Rows of the same number of vectors share one loop, which is easy to predict.
    """
    while gone <= last:
        whole = max(gone - 2, 0) & -SHORT_LANES
        for _ in range(min(last, whole + SHORT_LANES + 1) - gone + 1):
            spend = load_shorts(_SPEND, SHORT_LANES + 1 + whole - gone)
            least = tail = plus(load_shorts(countdowns, row + whole), spend)
            lane = 0
            while lane < whole:
                left = plus(load_shorts(countdowns, row + lane), spread(-1, spend))
                store(countdowns, row + lane, left)
                least, lane = smaller(least, left), lane + SHORT_LANES
            if above(spread(0, least), least):
                for lane in range(0, whole, SHORT_LANES):
                    store(countdowns, row + lane, plus(load_shorts(countdowns, row + lane), spread(1, spend)))
                return gone
            store(countdowns, row + whole, tail)
            row, gone = row + stride, gone + 1
    return gone


@inlined
def _pass_slots(countdowns: Array, row: int, lane: int, lanes: int) -> int:
    """Count down the cells of a row from `lane` to `lanes`, but stop at one that is at 0. Return where."""
    left = load_shorts(countdowns, row + lane)
    while lane + SHORT_LANES < lanes and not equal(left, spread(0, left)):
        store(countdowns, row + lane, plus(left, spread(-1, left)))
        lane += SHORT_LANES
        left = load_shorts(countdowns, row + lane)
    width = min(max(lanes - lane, 0), SHORT_LANES)
    passed = lowest_bit(equal(left, spread(0, left)))
    if passed < width:
        store(countdowns, row + lane, plus(left, load_shorts(_SPEND, SHORT_LANES - passed)))
        return lane + int(passed)
    store(countdowns, row + lane, plus(left, load_shorts(_SPEND, SHORT_LANES - width)))
    return lanes


@leaf
def walk(
    points: Array,
    residue: Array,
    cursor: Array,
    branches: Array,
    countdowns: Array,
    cell_at: Array,
    classes: int,
    cells: Array,
    words: Array,
) -> int:
    """Fill `points` with the next turning points, and return how many there were.

    `countdowns` and `cell_at` have a row for each class on the way down, then for each on the way up.
    A row covers the largest occupied range, and has one spare vector behind that.
    """
    pitch = countdowns.size // (2 * classes)
    reach = pitch - SHORT_LANES
    depth, written, total = cursor[DEPTH], cursor[WRITTEN], 0
    start, end, at = branches[depth, START], branches[depth, END], branches[depth, AT]
    lane, kind = branches[depth, LANE], branches[depth, KIND]
    while total < points.size and written < residue.size:
        step = 1 if end > start else -1
        # On a residue branch a loop may turn on its start, once the walk is past the point before that.
        open_from = classes
        if kind == RESIDUE:
            open_from = abs(residue[written - 2] - start) if written >= 2 else 0
        gone, last, due = max((at - start) * step, 1), (end - start) * step, -1
        row = start + gone * step + classes * (end > start)
        while gone <= last:
            if lane == 0 and kind != RESIDUE:
                ahead = _pass_rows(countdowns, row * pitch, step * pitch, gone, min(last, reach + 1))
                row, gone = row + (ahead - gone) * step, ahead
                if gone > last:
                    break
            lanes = min(gone - (gone <= open_from), reach)
            lane = _pass_slots(countdowns, row * pitch, lane, lanes)
            if lane < lanes:
                due, at = row * pitch + lane, start + gone * step
                break
            row, gone, lane = row + step, gone + 1, 0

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
