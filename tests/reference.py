"""Rainflow counting in plain Python, written from the definition. It shares no code with the product."""

import itertools
import math
from collections import defaultdict

import numpy as np


def gated(loads, gate):
    """The turning points of finite loads, the pending extreme last."""
    points = []
    low = high = None
    for load in loads:
        if not points:
            low = load if low is None else min(low, load)
            high = load if high is None else max(high, load)
            if high - low > gate:
                points = [low, high] if load == high else [high, low]
            continue
        rising = points[-1] > points[-2]
        if load > points[-1] if rising else load < points[-1]:
            points[-1] = load
        elif abs(load - points[-1]) > gate:
            points.append(load)
    return points


def classed(points, lower, upper, classes, afnor=False):
    width = (upper - lower) / classes
    numbers = []
    for index, load in enumerate(points):
        position = min(max((load - lower) / width, -1.0), classes + 1.0)
        valley = load < points[index - 1 if index else 1]
        number = math.ceil(position - 1e-9) - 1 if afnor and valley else math.floor(position + 1e-9)
        numbers.append(min(max(number, 0), classes - 1))
    return numbers


def turning(numbers):
    steps = [number for number, _ in itertools.groupby(numbers)]
    last = len(steps) - 1
    return [x for i, x in enumerate(steps) if i in (0, last) or (x - steps[i - 1]) * (steps[i + 1] - x) < 0]


def four_point(points):
    """The loops as (from, to), and the residue."""
    loops, residue = [], []
    for point in points:
        residue.append(point)
        while len(residue) >= 4:
            a, b, c, d = residue[-4:]
            if not (min(a, d) <= min(b, c) and max(b, c) <= max(a, d)):
                break
            loops.append((b, c))
            del residue[-3:-1]
    return loops, residue if len(residue) > 1 else []


def matrix_of(loops, classes):
    matrix = np.zeros((classes, classes), dtype=np.int64)
    for loop in loops:
        matrix[loop] += 1
    return matrix


def count(samples, lower, upper, classes, gate=None, afnor=False):
    """The from-to matrix and the residue (a list of class numbers) of physical samples."""
    loads = [x for x in np.asarray(samples, dtype=np.float64).tolist() if math.isfinite(x)]
    points = gated(loads, (upper - lower) / classes if gate is None else gate)
    loops, residue = four_point(turning(classed(points, lower, upper, classes, afnor)))
    return matrix_of(loops, classes), residue


def enumerate_counts(classes, longest, symmetric=False):
    """Every string of turning points up to a length, grouped by (sorted loops, residue)."""
    groups = defaultdict(list)
    strings = list(itertools.permutations(range(classes), 2))
    for _ in range(longest - 1):
        for string in strings:
            loops, residue = four_point(string)
            loops = [tuple(sorted(loop)) for loop in loops] if symmetric else loops
            groups[tuple(sorted(loops)), tuple(residue)].append(string)
        strings = [(*s, x) for s in strings for x in range(classes) if (x - s[-1]) * (s[-1] - s[-2]) < 0]
    return groups
