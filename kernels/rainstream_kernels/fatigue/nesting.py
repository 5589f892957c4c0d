"""Draws the place of a loop in a reconstruction, and gives the stress at its peak there.

A loop takes one of its slots, all equally likely. If that slot is in a counted loop, that loop takes one of
its own, and so on out to a residue branch (Dreßler and Hack, "Fatigue Lifetime Estimation based on Rainflow
Counted Data using the Local Strain Approach", section 5, with the slots of `reconstruction.slots`).

The minimal stream of such a nesting is never written out. Each loop opens on a Masing branch of its host, so
its stress is the host's plus a step from a table, and the outermost stress is read from the residue's path.

With no residue the outermost loop is loaded straight from rest. Where the hosts of a loop weigh less than 1,
as in the tail of a count from a spectrum, the rest is its chance of being the outermost.

A hanging loop is a standing one of the mirrored load. Index 0 of a table's first axis is for standing loops,
and index 1, with every class number mirrored, for hanging ones.
"""

from typing import NamedTuple

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.count import Count
from rainstream_kernels.fatigue.material import Material, neuber
from rainstream_kernels.fatigue.notch import follow
from rainstream_kernels.reconstruction.slots import oriented_slots


class Nestings(NamedTuple):
    """Tables whose size depends on the grid and the residue, never on the number of loops."""

    standing_share: Floats  # [low, high]: the chance that such a loop stands.
    row_hosts: Floats  # [side, low, h]: the loops from `low` to h or above.
    hosts: Floats  # [side, h, l]: the loops from l or below to h or above.
    residue_slots: Floats  # [from, to]
    residue: Ints
    branch_starts: Ints  # Where each residue branch starts in `residue_stress`.
    residue_stress: Floats  # At every class that the residue passes.
    initial_stress: Floats  # On the initial curve, by class.
    stress_ranges: Floats  # Of a Masing branch, by its length in classes.
    strain_amplitudes: Floats  # Likewise.


def nestings(count: Count, material: Material, elastic: Floats, repeated: bool) -> Nestings:
    """`elastic` is the elastic notch stress of each class. With a residue, every loop must have a slot."""
    loops = np.triu(count.matrix + count.matrix.T).astype(np.float64)
    shares = oriented_slots(count) if count.symmetric else count.matrix
    row_hosts = np.stack((loops, loops[::-1, ::-1].T))[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    row_hosts = np.pad(row_hosts, ((0, 0), (0, 0), (0, 1)))
    points = count.residue
    lengths = np.abs(np.diff(points))
    passed = np.append(points[:1], np.repeat(np.sign(np.diff(points)), lengths)).cumsum()
    earlier = points if repeated else points[:0]
    stress, _ = follow(elastic[np.append(earlier, passed)], material)
    stress_amplitudes, strain_amplitudes = neuber(material, (elastic - elastic[0]) / 2)
    return Nestings(
        standing_share=np.divide(shares, shares + shares.T, out=np.zeros_like(loops), where=shares > 0),
        row_hosts=np.ascontiguousarray(row_hosts),
        hosts=np.ascontiguousarray(row_hosts.cumsum(axis=1).transpose(0, 2, 1)),
        residue_slots=oriented_slots(count.replace(matrix=np.zeros_like(count.matrix))).astype(np.float64),
        residue=points.copy(),
        branch_starts=earlier.size + np.append(0, lengths.cumsum()),
        residue_stress=stress,
        initial_stress=np.sign(elastic) * neuber(material, np.abs(elastic))[0],
        stress_ranges=2 * stress_amplitudes,
        strain_amplitudes=strain_amplitudes,
    )


@kernel
def draw_peak_stresses(
    tables: Nestings, lows: Ints, highs: Ints, standing_shares: Floats, stream: Array, stresses: Floats
) -> None:
    """Fill `stresses` with one draw for each loop, using up the generator state in `stream[0]`."""
    last = tables.stress_ranges.size - 1
    steps = tables.stress_ranges
    for draw in range(stresses.size):
        low, high = lows[draw], highs[draw]
        standing = _uniform(stream) < standing_shares[draw]
        stress = 0.0  # The innermost loop's peak, less that of the present loop.
        while True:
            if tables.residue.size == 0:
                around = tables.hosts[0, high + 1, low] + tables.hosts[1, last - low + 1, last - high]
                if _uniform(stream) >= around:
                    valley, peak = tables.initial_stress[low], tables.initial_stress[high]
                    stress += peak if peak >= -valley else valley + steps[high - low]
                    break
            side = 0 if standing else 1
            start, turn = (low, high) if standing else (last - high, last - low)
            in_loops = tables.hosts[side, turn + 1, start]
            on_residue = tables.residue_slots[low, high] if standing else tables.residue_slots[high, low]
            if _uniform(stream) < on_residue / (in_loops + on_residue):
                skip = int(_uniform(stream) * on_residue)
                branch = _residue_branch(tables.residue, low, high, standing, skip)
                along = abs((low if standing else high) - tables.residue[branch])
                stress += tables.residue_stress[tables.branch_starts[branch] + along]
                stress += steps[high - low] if standing else 0.0
                break
            host_start = _first_above(tables.hosts[side, turn + 1], 0, 1, start, _uniform(stream) * in_loops)
            row = tables.row_hosts[side, host_start]
            host_turn = _first_above(row, last, -1, last - turn - 1, _uniform(stream) * row[turn + 1])
            if standing:  # It opens on the way down from the host's peak.
                stress += steps[high - low] - steps[host_turn - start]
                low, high = host_start, host_turn
            else:  # It opens on the way up from the host's valley.
                stress += steps[host_turn - start] - steps[host_turn - host_start]
                low, high = last - host_turn, last - host_start
            standing = _uniform(stream) < tables.standing_share[low, high]
        stresses[draw] = stress


@kernel
def _first_above(sums: Floats, origin: int, step: int, most: int, bound: float) -> int:
    """The first of the places origin + step · (0 ... most) where the growing `sums` exceeds `bound`."""
    least = 0
    total = sums[origin + step * most]
    while least < most:
        middle = (least + most) // 2
        value = sums[origin + step * middle]
        if value > bound or value == total:  # A subnormal bound can round up to the total.
            most = middle
        else:
            least = middle + 1
    return origin + step * least


@kernel
def _residue_branch(residue: Ints, low: int, high: int, standing: bool, skip: int) -> int:
    """Of the residue branches with a slot for this loop, the one after `skip` others."""
    sign = 1 if standing else -1
    start, turn = (low, high) if standing else (-high, -low)
    for branch in range(residue.size - 1):
        a, d = sign * residue[branch], sign * residue[branch + 1]
        if d <= start and (a > turn or (a == turn and (branch == 0 or sign * residue[branch - 1] > start))):
            if skip == 0:
                break
            skip -= 1
    return branch


@kernel
def _uniform(stream: Array) -> float:
    """SplitMix64 (Steele, Lea and Flood), as a number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
