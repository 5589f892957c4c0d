"""What happens where one stretch of load runs into the next: to the gate, and to the tally of branches."""

from collections.abc import Sequence

from rainstream_kernels.count import Count, Ends
from rainstream_kernels.counting.automatic import class_at
from rainstream_kernels.counting.gate import class_from_origin
from rainstream_kernels.grid import Grid

Turn = tuple[float | None, int]  # A turning point's true load if known, and 1 for a peak or -1 for a valley.


class Seams:
    """The residues of stretches in sequence, as the gate would have left them in the uncut load.

    `points` are their classes. They still hold the loops in `gated`, which the gate would have dropped.
    """

    def __init__(self, grid: Grid, gate: float) -> None:
        self.points: list[int] = []
        self.gated: list[tuple[int, int]] = []
        self.first: Turn = (None, 0)
        self.last: Turn = (None, 0)
        self._grid, self._gate = grid, gate
        self._calm: list[float] = []  # The extremes of the load before it first passes the gate.

    def add(self, count: Count, residue: list[int]) -> None:
        """Append a stretch, whose residue is given in the classes of the common grid."""
        ends = count.ends or Ends(self._gate)
        first, last = (ends.first, ends.first_way), (ends.last, ends.last_way)
        if residue:
            old = count.residue
            first = first if ends.first_way else (None, 1 if old[0] > old[1] else -1)
            last = last if ends.last_way else (None, 1 if old[-1] > old[-2] else -1)
            self._add_turns(residue, first, last)
        elif (load := ends.first if ends.last is None else ends.last) is not None:  # All within one class.
            number = self._class_of(load, ends.last_way or ends.first_way)
            self._add_turns([number], (first[0], first[1] or -last[1]), (last[0], last[1] or -first[1]))
        elif count.min is not None and count.max is not None:
            self._add_calm(count.min, count.max)

    def _add_turns(self, residue: list[int], first: Turn, last: Turn) -> None:
        load, way = first
        if not self.points:
            self.first = first
            if self._calm and (turn := self._beyond(self._load(first, residue[0]), way, *self._calm)):
                self.first = turn
                self.points.append(self._class_of(*turn))
        elif load is not None and self.last[0] is not None and self.last[1] == -way:
            within_gate = (load - self.last[0]) * way <= self._gate
            if within_gate and (residue[0] - self.points[-1]) * way > 0:
                self.gated.append((self.points[-1], residue[0]))
        self.points += residue
        self.last = last

    def _add_calm(self, low: float, high: float) -> None:
        """Add a stretch that never passed the gate. The order of its extremes cannot matter."""
        if self.points:
            if turn := self._beyond(self._load(self.last, self.points[-1]), self.last[1], low, high):
                self.last = turn
                self.points.append(self._class_of(*turn))
            return
        lowest, highest = min([low, *self._calm]), max([high, *self._calm])
        if self._calm and highest - lowest > self._gate:
            valley, peak = (lowest, -1), (highest, 1)
            first, last = (valley, peak) if highest > self._calm[1] else (peak, valley)
            self.first, self.last, self.points = first, last, [self._class_of(*first), self._class_of(*last)]
        self._calm = [lowest, highest]

    def _beyond(self, load: float, way: int, low: float, high: float) -> tuple[float, int] | None:
        """The turning point that a calm stretch puts beside a turning point, or in its place, if any."""
        outer, inner = (high, low) if way > 0 else (low, high)
        if (outer - load) * way > 0:
            return outer, way
        return (inner, -way) if (load - inner) * way > self._gate else None

    def _load(self, turn: Turn, number: int) -> float:
        return self._grid.lower + (number + 0.5) * self._grid.width if turn[0] is None else turn[0]

    def _class_of(self, load: float, way: int) -> int:
        grid = self._grid
        if grid.automatic:
            number = class_at(load, grid.width) - grid.lower / grid.width
        else:
            edge = -1.0 if way < 0 and grid.edge_rule == "afnor" else 1.0
            number = class_from_origin(load, grid.lower, grid.width, edge)
        return int(min(max(number, 0), grid.classes - 1))


def joined_steps(counts: Sequence[Count]) -> tuple[int, Turn, Turn]:
    """The joined load's branches outside the counts' closed loops, and its `start` and `end` with their ways.

    Where a stretch's ends are unknown, its seam is taken to add a branch, which is the most that it can.
    """
    branches, start, start_way, end, end_way = 0, None, 0, None, 0
    for index, count in enumerate(counts):
        ends, shown = count.ends or Ends(0.0), max(count.residue.size - 1, 0)
        hidden = 2 * (count.swallowed or 0)
        if hidden and ends.start_way and ends.end_way:  # `swallowed` is rounded up to whole loops.
            hidden -= (shown + (ends.start_way == ends.end_way)) % 2
        branches += shown + hidden
        if index == 0:
            start = ends.start
        elif end is None or ends.start is None:
            branches, end_way = branches + 1, 0
            start = start if start_way else None
        elif ends.start != end:
            way = 1 if ends.start > end else -1
            branches, start_way, end_way = branches + (way != end_way), start_way or way, way
        branches -= bool(end_way) and ends.start_way == end_way
        start_way, end, end_way = start_way or ends.start_way, ends.end, ends.end_way or end_way
    return branches, (start, 0 if start is None else start_way), (end, 0 if end is None else end_way)
