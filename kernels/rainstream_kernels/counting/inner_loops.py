"""Take inner loops out of alternating points in bulk, before the gate or the stack sees them.

On a random load the gate and the stack mispredict a branch at almost every point. These passes have no
branch on the data, and each removes up to two thirds of the points, so few are left for the slow way.

Valleys are stored negated. Then "further out" is "larger" for peaks and valleys alike, and the range of two
neighbours is their sum. Of four points a b c d, the pair b c is taken if c is strictly inside a, and d
reaches b:

        b       d
       / \\     /      Point by point, c would close nothing and d would close b c first, so the from-to
      /   \\   /       count is the same. If c equals a, the stack may count a b instead: that tie is
     /      c         left to the stack. Two such pairs never overlap.
    a
"""

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import LANES, above, append_where, load, plus, spread

_GROUP = 48
# Room that the arrays need past their last point.
SLACK = _GROUP + LANES


@kernel
def remove_inner_loops(
    points: Array, length: int, widest: float, spare: Array, loops: Array | None
) -> tuple[Array, int, int]:
    """Remove inner loops of a range up to `widest` from `points[:length]`, using `spare` as well.

    Return the array that holds the remaining points, their number, and the number of points that were moved
    to `loops`, as pairs of from and to. Without `loops` they are dropped.
    """
    ends = 0
    while length >= 2 * LANES:
        spare[0] = points[0]
        kept, closing = 1, 0
        for first in range(1, length, _GROUP):
            opening = 0
            for at in range(0, _GROUP, LANES):
                a, b = load(points, first + at - 1), load(points, first + at)
                c, d = load(points, first + at + 1), load(points, first + at + 2)
                opening |= (above(a, c) & ~(above(b, d) | above(plus(b, c), spread(widest, b)))) << at
            present = (1 << min(length - first, _GROUP + 2)) - 1
            opening &= present >> 2
            taken = opening | opening << 1 | closing
            closing = opening >> (_GROUP - 1)
            for at in range(0, _GROUP, LANES):
                b = load(points, first + at)
                kept = append_where(spare, kept, b, (present & ~taken) >> at)
                if loops is not None:
                    ends = append_where(loops, ends, b, taken >> at)
        points, spare = spare, points
        # The gate copes with the few loops that a thin pass leaves; the stack must see every point.
        worthwhile = length - kept > length // (4 if loops is None else 16)
        length = kept
        if not worthwhile:
            break
    return points, length, ends
