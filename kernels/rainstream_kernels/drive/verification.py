"""Whether a signal holds the loops of a count, and how fast it moves.

If two signals never differ by more than `k` classes, each crosses an interval at least as often as the other
crosses that interval widened by `k` at both ends. Those crossings are the rainflow cycles that span it. So
that is the test, and with `k = 0` it asks for the same cycles in every cell.
"""

import math
from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.count import Count
from rainstream_kernels.counting.counter import RainflowCounter
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.drive.differences import damage_sums
from rainstream_kernels.grid import Grid
from rainstream_kernels.methods.residue import cycles

# In classes. A drive's smallest loop has 1, and the way from a rest in the next class has at least 0.5.
_GATE = 0.45


class Played:
    """The count of a signal that comes in blocks, on `grid` extended as needed, and its largest differences.

    `step` is the largest change from one sample to the next, and `bend` the largest change of that.
    """

    def __init__(self, grid: Grid) -> None:
        plain = Grid(grid.lower, grid.upper, grid.classes)
        self.counter = RainflowCounter(plain, _GATE * grid.width, out_of_range="extend")
        self.first = self.last = math.nan
        self.step = self.bend = 0.0
        self._tail: Floats = np.empty(0)

    def push(self, samples: Floats) -> None:
        self.counter.push(samples)
        if (present := samples[np.isfinite(samples)]).size:
            self.first, self.last = float(present[0] if math.isnan(self.first) else self.first), present[-1]
        joined = np.concatenate((self._tail, samples))
        with np.errstate(over="ignore", invalid="ignore"):
            self.step = float(np.fmax.reduce(np.abs(np.diff(joined)), initial=self.step))
            self.bend = float(np.fmax.reduce(np.abs(np.diff(joined, 2)), initial=self.bend))
        self._tail = joined[-2:]


@dataclass(frozen=True)
class Comparison:
    """`expected` is what should have been `found`: the source on the same grid, with the way from `rest`.

    `missing` and `extra` are the cycles by which cells differ, and `differences` lists those cells, largest
    first, as low load, high load, cycles expected and cycles found. The residue counts as half cycles.
    `damage_ratio` is the damage found over that expected, and `rest_ratio` what the rest multiplies it by.
    """

    holds: bool
    expected: Count
    found: Count
    rest: float | None
    missing: float
    extra: float
    differences: list[tuple[float, ...]]
    damage_ratio: float
    rest_ratio: float


def compare(played: Played, source: Count, tolerance: float, slope: float) -> Comparison:
    """`source` is playable. Each turning point may be off by the load `tolerance`, or by half a class."""
    found = played.counter.count().to_symmetric()
    grid, classes = found.grid, found.grid.classes
    shift = round((source.grid.lower - grid.lower) / grid.width)
    matrix = np.pad(source.to_symmetric().matrix, (shift, classes - shift - source.grid.classes))
    expected = bare = Count(grid, matrix, source.residue + shift, True)
    slack, rest = min(math.floor(tolerance / grid.width + 0.5), classes), None
    # A signal that ends where it began may have been led there from the load's first and last points.
    if found.residue.size and abs(played.first - played.last) <= grid.width / 2 + 2 * tolerance:
        points = np.concatenate((found.residue[:1], bare.residue, found.residue[-1:]))
        added, residue = count_classes(points, classes)
        expected = bare.replace(matrix=matrix + np.triu(added + added.T), residue=residue)
        rest = None if expected == bare else played.first
    wanted, got = cycles(expected, "half"), cycles(found, "half")
    beyond = max(source.grid.lower - (found.min or 0), (found.max or 0) - source.grid.upper)
    overshot = bool(found.clipped) and rest is None and beyond > tolerance
    cells = np.argwhere(wanted != got)
    cells = cells[np.argsort(cells[:, 0] - cells[:, 1], kind="stable")]
    sums = [float(damage_sums(count, np.array([slope]))[0]) for count in (found, expected, bare)]
    with_rest = float(damage_sums(bare, np.array([slope]), rest)[0])
    return Comparison(
        holds=_covers(got, wanted, slack) and _covers(wanted, got, slack) and not overshot,
        expected=expected,
        found=found,
        rest=rest,
        missing=float(np.maximum(wanted - got, 0).sum()),
        extra=float(np.maximum(got - wanted, 0).sum()),
        differences=[
            (*grid.centres[[low, high]].tolist(), float(wanted[low, high]), float(got[low, high]))
            for low, high in cells
        ],
        damage_ratio=sums[0] / sums[1],
        rest_ratio=with_rest / sums[2],
    )


def _covers(these: Array, those: Array, slack: int) -> bool:
    """Whether `these` cycles span every interval as often as `those` span it widened by `slack`."""
    inner, outer = (matrix.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1] for matrix in (these, those))
    size = max(len(these) - slack, 0)
    short = inner[slack:, :size] < outer[:size, slack:]
    return not np.triu(short, slack + 1).any()
