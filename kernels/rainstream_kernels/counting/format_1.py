"""A counter as format 1 holds it, in `save()` and in the store: a head, and records of cells."""

import numpy as np

from rainstream_kernels._envelope import require
from rainstream_kernels.counting.four_point import find_loops, is_residue
from rainstream_kernels.counting.memory import CounterMemory
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.grid import MAX_CLASSES

# The head is this record, followed by `depth` stack points as "<i4". The pending extreme is not among them.
_STATE = np.dtype(
    [
        *((name, "<i8") for name in ("samples", "missing", "clipped", "loops")),
        *((name, "<f8") for name in ("min", "max", "pending")),
        *((name, "<i4") for name in ("direction", "depth", "below", "classes")),
    ]
)
# Classes are numbered from the origin here. Cells never fall, so the largest record of a cell is its value.
_CELL = np.dtype([("start", "<i2"), ("turn", "<i2"), ("loops", "<i8")])


def migrated(settings: CounterSettings, head: bytes, cells: bytes) -> CounterMemory:
    """A new counter has no head. Damaged bytes are refused before a kernel sees them."""
    if not head:
        return CounterMemory(settings)
    require(settings.grid and len(head) >= _STATE.itemsize and len(cells) % _CELL.itemsize == 0)
    old = np.frombuffer(head, dtype=_STATE, count=1)[0]
    depth, below, classes = int(old["depth"]), int(old["below"]), int(old["classes"])
    require(len(head) == _STATE.itemsize + 4 * depth and -1 <= old["direction"] <= 1)
    require(below >= 0 and below + settings.classes <= classes <= MAX_CLASSES)
    require(np.isfinite(old["pending"]) and not np.isnan([old["min"], old["max"]]).any())
    stack = np.frombuffer(head, dtype="<i4", offset=_STATE.itemsize).astype(np.int32)
    require(is_residue(stack, classes))
    records = np.frombuffer(cells, dtype=_CELL)
    places = np.array([records["start"], records["turn"]], dtype=np.int64) + below
    require(((places >= 0) & (places < classes)).all() and (places[0] != places[1]).all())
    require((records["loops"] >= 0).all())

    memory = CounterMemory(settings, (below, classes))
    state = memory.state
    for name in _STATE.names or ():
        state[name] = old[name]
    state["untallied"] = old["min"] <= old["max"]
    np.maximum.at(memory.cells, places[0] * classes + places[1], records["loops"].copy())
    points = stack.tolist()
    if old["direction"]:
        number = settings.class_of(float(old["pending"]), valley=old["direction"] < 0)
        points.append(int(min(max(number + below, 0), classes - 1)))
        loops, residue = find_loops(points)
        np.add.at(memory.cells, loops[:, 0] * classes + loops[:, 1], 1)
        points = residue.tolist() or points[-1:]
        state["loops"] += len(loops)
    state["depth"], memory.stack[: len(points)] = len(points), points
    return memory
