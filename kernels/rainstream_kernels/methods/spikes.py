"""Spikes: a few loads that lie far beyond all the others, with nothing in between.

One rule serves the samples of a signal and the turning points of a count. A count has lost the samples on
the way to a real peak, such as a kerb strike, so there the empty stretch must be wider.
"""

from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels._lanes import LANES, above, load, spread
from rainstream_kernels.count import Count

# The empty stretch, in spans of the other loads.
_GAP_OF_SAMPLES, _GAP_OF_COUNT = 1.01, 4.0
# So many loads are "a few": this share of all, or else three. There must be enough others to judge by.
_SHARE, _FEW, _ENOUGH = 0.01, 3, 30
_CODE_SHARE = 0.25
_KEPT = 32
_LOAD, _NUMBER, _FIRST = range(3)
_IF_A_SPIKE = "If it is a spike and no real load"


@dataclass(frozen=True)
class _Spike:
    """`number` loads, with `load` furthest out, lie beyond the rest, which run from `low` to `high`."""

    load: float
    number: int
    low: float
    high: float
    growth: float

    def advice(self, verb: str) -> str:
        growth = f"the range {self.growth:.3g} times as large" if self.growth < 1e9 else "all of the range"
        return f"That makes {growth}. {_IF_A_SPIKE}, {verb} `valid_range`."


def _find(loads: Floats, numbers: Floats, gap: float, resolution: float) -> _Spike | None:
    """`loads` rise, and each stands for `numbers` of them."""
    total = float(numbers.sum())
    few = max(_FEW, _SHARE * total)
    if total < _ENOUGH or loads.size < 2:
        return None
    first = int(np.searchsorted(numbers.cumsum(), few, side="right"))
    last = loads.size - 1 - int(np.searchsorted(numbers[::-1].cumsum(), few, side="right"))
    steps = np.diff(loads)
    # Outward from the bulk, the first step that is too wide for all that lies within it.
    wide = np.flatnonzero(steps[last:] > gap * (loads[last:-1] - loads[first] + resolution))
    top = last + int(wide[0]) if wide.size else loads.size - 1
    wide = np.flatnonzero(steps[:first] > gap * (loads[top] - loads[1 : first + 1] + resolution))
    bottom = int(wide[-1]) + 1 if wide.size else 0
    wide = np.flatnonzero(steps[last:] > gap * (loads[last:-1] - loads[bottom] + resolution))
    top = last + int(wide[0]) if wide.size else loads.size - 1
    if (bottom, top) == (0, loads.size - 1):
        return None
    low, high = float(loads[bottom]), float(loads[top])
    return _Spike(
        load=float(loads[-1] if loads[-1] - high >= low - loads[0] else loads[0]),
        number=round(numbers[:bottom].sum() + numbers[top + 1 :].sum()),
        low=low,
        high=high,
        growth=float(loads[-1] - loads[0]) / span if (span := high - low + resolution) else np.inf,
    )


def spike_warnings(count: Count) -> tuple[str, ...]:
    """A warning if a few turning points of `count` lie far beyond the others, unless it has one already."""
    grid = count.grid
    points = np.bincount(count.residue, minlength=grid.classes) + count.matrix.sum(0) + count.matrix.sum(1)
    used = np.flatnonzero(points)
    if used.size < 2 or any(_IF_A_SPIKE in warning for warning in count.warnings):
        return ()
    loads, numbers = grid.centres[used], points[used].astype(np.float64)
    # A large spike pushes all other loops into one class. They lie where most turning points are.
    hidden = 2 * count.swallowed if count.swallowed is not None else count.samples // 10
    numbers[np.lexsort((np.abs(loads), -numbers))[0]] += hidden
    spike = _find(loads, numbers, _GAP_OF_COUNT, max(grid.width + 2 * count.moved, count.swallowed_range))
    if spike is None:
        return ()
    extreme = count.max if spike.load > spike.high else count.min
    return (
        f"The load reaches {spike.load if extreme is None else extreme:.6g}, but all except "
        f"{spike.number} of its turning points lie in the classes from "
        f"{spike.low - grid.width / 2:.4g} to {spike.high + grid.width / 2:.4g}. "
        + spike.advice("count the samples again with"),
    )


class Outermost:
    """The highest and the lowest distinct samples so far: how often each came, and where it came first."""

    def __init__(self) -> None:
        self.table = np.zeros((2, 3, _KEPT))  # The second half holds the lowest, negated.
        self.table[:, _LOAD] = -np.inf

    @property
    def extremes(self) -> tuple[float | None, float | None]:
        high, low = self.table[:, _LOAD, 0].tolist()
        return (-low, high) if high > -np.inf else (None, None)

    def warnings(self, samples: int, present: int) -> tuple[str, ...]:
        """A warning that names the spike, or none. `present` of the `samples` were not missing."""
        highest, lowest = self.table
        (top, inner_top), (bottom, inner_bottom) = self.table[:, _LOAD, :: _KEPT - 1].tolist()
        if max(top - inner_top, bottom - inner_bottom) <= inner_top + inner_bottom:  # As a rule.
            return ()
        both = np.hstack((lowest * [[-1], [1], [1]], highest[:, ::-1]))
        both = both[:, both[_NUMBER] > 0]
        varied = lowest[_LOAD, -1] > -np.inf and -lowest[_LOAD, -1] < highest[_LOAD, -1]
        if varied:
            both[_NUMBER, _KEPT - 1 : _KEPT + 1] += max(present - both[_NUMBER].sum(), 0) / 2
        else:
            both = both[:, np.unique(both[_LOAD], return_index=True)[1]]
        loads, numbers, firsts = both
        weights = numbers.copy()
        for end in (0, -1):  # Among varied loads, a far one that recurs exactly is a logger's code.
            if varied and weights[end] <= _CODE_SHARE * present:
                weights[end] = 1
        spike = _find(loads, weights, _GAP_OF_SAMPLES, 0.0)
        if spike is None:
            return ()
        beyond = (loads < spike.low) | (loads > spike.high)
        number = round(numbers[beyond].sum())
        at_rest = number <= 2 and np.abs(loads[beyond]).max() < min(abs(spike.low), abs(spike.high))
        if at_rest and np.isin(firsts[beyond], (0, samples - 1)).all():  # A preload is put on and taken off.
            return ()
        others = f"It and {number - 1} more lie" if number > 1 else "It lies"
        return (
            f"Sample {firsts[loads == spike.load][0]:.0f} (counted from 0) is {spike.load:.6g}. {others} far "
            f"beyond the other samples, which run from {spike.low:.6g} to {spike.high:.6g}. "
            + spike.advice("leave it out with"),
        )


@kernel
def watch(block: Array, offset: int, valid_low: float, valid_high: float, table: Floats) -> None:
    """Enter the valid samples of `block`, which starts at sample `offset`, into the table of an Outermost."""
    like = np.empty(2, dtype=block.dtype)
    groups = (block.size + LANES - 1) // LANES
    for step in range(groups):
        # From both ends in turn, or a ramp would put each of its samples at the head of the table.
        at = (groups - 1 - step // 2 if step & 1 else step // 2) * LANES
        if at + LANES <= block.size:
            samples = load(block, at)
            like[0], like[1] = table[0, _LOAD, -1], -table[1, _LOAD, -1]
            inside = above(spread(like[0], samples), samples) & above(samples, spread(like[1], samples))
            if inside == 2**LANES - 1:
                continue
        for index in range(at, min(at + LANES, block.size)):
            sample = np.float64(block[index])
            if valid_low <= sample <= valid_high:
                for side in range(2):
                    value = float(-sample if side else sample)
                    if value >= table[side, _LOAD, -1]:
                        _enter(value, offset + index, table, side)


@inlined
def _enter(value: float, index: int, table: Floats, side: int) -> None:
    place = 0
    for other in range(_KEPT):
        place += table[side, _LOAD, other] > value
    if table[side, _LOAD, place] != value:
        for row in range(3):
            for other in range(_KEPT - 1, place, -1):
                table[side, row, other] = table[side, row, other - 1]
        table[side, _LOAD, place], table[side, _NUMBER, place], table[side, _FIRST, place] = value, 0, index
    table[side, _NUMBER, place] += 1
    table[side, _FIRST, place] = min(table[side, _FIRST, place], index)
