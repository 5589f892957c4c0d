"""The expected rainflow matrix of a Markov chain of troughs and peaks.

Loops that span the classes [i, j] come as often as the chain passes from i or below to j or above. That rate
is the direct flow between those two sets once the states between them are eliminated. This is the
absorbing-state method of rainflow range density estimation, with no event approximated.

Solving for each pair alone would take classes⁵ steps. Here a block of pairs shares the eliminations that
all of them need, and is then quartered, which takes classes³. Eliminating never subtracts (Grassmann, Taksar
and Heyman), so the rare large loops keep their digits.
"""

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels._jit import kernel

_LEAF = 12  # Blocks of this many classes are quicker to finish than to quarter.
# Relative to the rate that a cell is a second difference of. Anything less is rounding.
_NOISE = 1e-12


def rainflow_matrix(trough_peak: Floats) -> Floats:
    """The loops as `[low, high]`, for a chain that falls as it rises with time reversed."""
    classes = len(trough_peak)
    scale = trough_peak.max() or 1.0
    # States are each class's trough and peak in turn, then "above the block", then "below the block".
    flow = np.zeros((2 * classes + 2, 2 * classes + 2))
    flow[0:-2:2, 1:-2:2] = trough_peak / scale
    flow[1:-2:2, 0:-2:2] = trough_peak.T / scale
    spans = np.zeros((classes, classes))
    _solve_block(flow, np.arange(2 * classes) // 2, range(classes - 1), range(1, classes), spans)
    return np.triu(cells_from_spans(spans), 1) * scale


def cells_from_spans(spans: Floats) -> Floats:
    """The cells `[low, high]`, from the sums over all cells that reach as low and as high."""
    padded = np.pad(spans, ((1, 0), (0, 1)))
    cells = np.triu(-np.diff(np.diff(padded, axis=0), axis=1))
    return np.where(cells > _NOISE * np.abs(spans), cells, 0.0)


def _solve_block(flow: Floats, labels: Ints, lows: range, highs: range, spans: Floats) -> None:
    """Fill `spans[lows, highs]`. `labels` is the class of each state but the last two."""
    if lows[0] >= highs[-1]:
        return
    below, above = labels <= lows[0], labels >= highs[-1]
    between = (labels > lows[-1]) & (labels < highs[0])
    kept = ~(below | above | between)
    flow = _lumped(flow, np.append(np.flatnonzero(between), np.flatnonzero(kept)), below, above)
    gone = int(between.sum())
    for state in range(gone):
        _eliminate(flow, state)
    flow, labels = np.ascontiguousarray(flow[gone:, gone:]), labels[kept]
    if max(len(lows), len(highs)) <= _LEAF:
        _finish(flow, np.append(labels, highs[-1]), lows[0], lows[-1], highs[0], spans)
        return
    for some_lows in (lows[: len(lows) // 2], lows[len(lows) // 2 :]):
        for some_highs in (highs[: len(highs) // 2], highs[len(highs) // 2 :]):
            _solve_block(flow, labels, some_lows, some_highs, spans)


def _lumped(flow: Floats, states: Ints, below: Array, above: Array) -> Floats:
    """The flow among `states`, with those `below` and `above` merged into the last two."""
    low, high = np.append(below, (False, True)), np.append(above, (True, False))
    rows = np.vstack((flow[states], np.zeros(len(flow)), flow[low].sum(axis=0)))
    return np.ascontiguousarray(
        np.column_stack((rows[:, states], rows[:, high].sum(axis=1), rows[:, low].sum(axis=1)))
    )


@kernel
def _eliminate(flow: Floats, state: int) -> None:
    """Pass what flows into `state` on to the later states. Earlier ones are gone already."""
    onward = flow[state, state + 1 :]
    total = 0.0
    for index in range(onward.size):
        total += onward[index]
    if total == 0:
        return
    for index in range(onward.size):
        onward[index] /= total
    for source in range(state + 1, len(flow)):
        inflow = flow[source, state]
        if inflow != 0:
            row = flow[source, state + 1 :]
            for index in range(onward.size):
                row[index] += inflow * onward[index]


@kernel
def _finish(
    flow: Floats, labels: Ints, first_low: int, last_low: int, first_high: int, spans: Floats
) -> None:
    """For each low class, eliminate upward and read each high class's rate on the way."""
    below = labels.size
    work = np.empty_like(flow)
    first = 0
    for low in range(first_low, min(last_low + 1, labels[-1])):
        while labels[first] <= low:
            for state in range(first + 1, below):
                flow[below, state] += flow[first, state]
                flow[state, below] += flow[state, first]
            first += 1
        for source in range(first, below + 1):
            for state in range(first, below + 1):
                work[source, state] = flow[source, state]
        for state in range(first, below):
            if labels[state] >= first_high and (state == first or labels[state] != labels[state - 1]):
                for target in range(state, below):
                    spans[low, labels[state]] += work[below, target]
            _eliminate(work, state)
