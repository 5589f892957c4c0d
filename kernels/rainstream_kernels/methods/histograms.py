"""The classical counts that follow from a rainflow count. None sorts anything into classes again."""

from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.count import Count
from rainstream_kernels.methods.residue import ResidueMethod, count_assumptions, cycles
from rainstream_kernels.reconstruction.slots import check_residue


@dataclass(frozen=True, eq=False)
class RangeMean:
    """`matrix[i, j]` cycles have the range `ranges[i]` and the mean `means[j]`, in load units.

    Ranges step by a class width and means by half of one, so the shape is (classes - 1, 2 * classes - 3).
    """

    matrix: Array
    ranges: Floats
    means: Floats
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RangePairs:
    """`cycles[i]` cycles have the range `ranges[i]`. Shape (classes - 1,), smallest range first.

    The ranges are in load units.
    """

    ranges: Floats
    cycles: Array
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LoadSpectrum:
    """`cumulative_cycles[i]` cycles have a range of `ranges[i]` or more. Largest range first.

    Both are 1-D arrays of one length, and the ranges are in load units.
    """

    ranges: Floats
    cumulative_cycles: Array
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LevelCrossings:
    """How often the load crossed each edge between two classes. Shape (classes - 1,).

    `levels` are the edges in load units. `rising` counts the upward crossings, and `falling` the others.
    """

    levels: Floats
    rising: Array
    falling: Array
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks and valleys at each class centre in `loads`. Shape (classes,).

    `loads` is in load units. `peaks` and `valleys` are numbers of turning points.
    """

    loads: Floats
    peaks: Array
    valleys: Array
    assumptions: tuple[str, ...]


def _by_low_and_high(matrix: Array) -> Array:
    return np.triu(matrix + matrix.T)


def range_mean(count: Count, residue: ResidueMethod = "keep") -> RangeMean:
    """The cycles by range and mean.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        residue: How the residue counts: "keep", "half", "full" or "repeat".

    Returns:
        A matrix of shape (classes - 1, 2 * classes - 3), and its axes in the load's unit.
    """
    grid = count.grid
    loops = _by_low_and_high(cycles(count, residue))
    low, high = np.nonzero(loops)
    matrix = np.zeros((grid.classes - 1, 2 * grid.classes - 3), dtype=loops.dtype)
    matrix[high - low - 1, low + high - 1] = loops[low, high]
    ranges = np.arange(1.0, grid.classes) * grid.width
    means = grid.lower + np.arange(2.0, 2 * grid.classes - 1) * (grid.width / 2)
    return RangeMean(matrix, ranges, means, count_assumptions(count, residue))


def range_pairs(count: Count, residue: ResidueMethod = "repeat") -> RangePairs:
    """The cycles by range alone.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        residue: How the residue counts: "keep", "half", "full" or "repeat".

    Returns:
        Ranges in the load's unit and their cycles, each of shape (classes - 1,).
    """
    both = range_mean(count, residue)
    return RangePairs(both.ranges, both.matrix.sum(axis=1), both.assumptions)


def load_spectrum(count: Count, residue: ResidueMethod = "repeat") -> LoadSpectrum:
    """The cumulative load spectrum, with one step for each range that occurs.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        residue: How the residue counts: "keep", "half", "full" or "repeat".

    Returns:
        Ranges in the load's unit, largest first, and the cycles of at least each range.
    """
    pairs = range_pairs(count, residue)
    steps = np.flatnonzero(pairs.cycles)[::-1]
    return LoadSpectrum(pairs.ranges[steps], pairs.cycles[steps].cumsum(), pairs.assumptions)


def level_crossings(count: Count) -> LevelCrossings:
    """The crossings of one pass of the load, the residue's included.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.

    Returns:
        The edges between classes, in the load's unit, and their crossings: shape (classes - 1,).
    """
    check_residue(count.residue)
    loops = _by_low_and_high(count.matrix)
    # Sums only: a difference would drown the small weights in the tails of a fractional count.
    spanning = loops.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1].diagonal(1)
    above = count.residue[:, None] > np.arange(count.grid.classes - 1)
    return LevelCrossings(
        levels=count.grid.edges[1:-1],
        rising=spanning + (above[1:] & ~above[:-1]).sum(axis=0),
        falling=spanning + (above[:-1] & ~above[1:]).sum(axis=0),
        assumptions=(*count_assumptions(count), "Reversals that the gate removed cross no level."),
    )


def peaks(count: Count) -> Peaks:
    """The peaks and valleys of one pass of the load, the residue's included.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.

    Returns:
        The class centres, in the load's unit, and the peaks and valleys at each: shape (classes,).
    """
    check_residue(count.residue)
    loops = _by_low_and_high(count.matrix)
    inner = count.residue[1:-1]
    is_peak = inner > count.residue[:-2]
    return Peaks(
        loads=count.grid.centres,
        peaks=loops.sum(axis=0) + np.bincount(inner[is_peak], minlength=count.grid.classes),
        valleys=loops.sum(axis=1) + np.bincount(inner[~is_peak], minlength=count.grid.classes),
        assumptions=(*count_assumptions(count), "The load's first and last points are not peaks or valleys."),
    )
