"""The local strain approach in plain Python, with scipy's root finder. It shares no code with the product."""

import functools
import itertools

from scipy.optimize import brentq

from rainstream_kernels.fatigue import Material
from tests import reference

E, K, N, SIGMA_F, EPSILON_F, B, C = 206_000, 1184, 0.187, 1000, 0.6, -0.087, -0.58
STEEL = Material(E, K, N, SIGMA_F, EPSILON_F, B, C)


@functools.cache
def cyclic(load):
    """Stress + strain · i on the cyclic curve, so that both add up in one sum."""
    if load <= 0:
        return -cyclic(-load) if load else 0j
    stress = brentq(lambda s: s * (s / E + (s / K) ** (1 / N)) - load**2 / E, 0, 2 * load, xtol=1e-12)
    return complex(stress, load**2 / E / stress)


def state_after(history):
    """By the paper's deletion rules: what is left is the initial curve and then Masing branches."""
    points = reference.turning([0, *history])
    points = points[max(range(len(points)), key=lambda i: (abs(points[i]), i)) :]
    points = reference.four_point([-points[0], *points])[1] or [0, 0]
    while len(points) > 3 and abs(points[3] - points[2]) >= abs(points[2] - points[1]):
        del points[1:3]
    steps = (2 * cyclic((b - a) / 2) for a, b in itertools.pairwise(points[1:]))
    return cyclic(points[1]) + sum(steps)


@functools.cache
def rated(one, other):
    squared = max(one.real, other.real) * abs(one.imag - other.imag) / 2 * E
    if squared <= 0:
        return 0.0

    def excess(log_reversals):
        reversals = 10**log_reversals
        return SIGMA_F**2 * reversals ** (2 * B) + SIGMA_F * EPSILON_F * E * reversals ** (B + C) - squared

    return 2 / 10 ** brentq(excess, -5, 200)


def closed_damage(points):
    """The damage of the closed loops of turning points, and the states that are left on the residue."""
    total, stack = 0.0, []
    for index, load in enumerate(points):
        stack.append((load, state_after(points[: index + 1])))
        while len(stack) >= 4 and reference.four_point([load for load, _ in stack[-4:]])[0]:
            total += rated(stack[-3][1], stack[-2][1])
            del stack[-3:-1]
    return total, [state for _, state in stack]


def plain_damage(points, residue):
    points = list(points)
    if residue == "repeat":  # What a third pass adds.
        return (
            closed_damage(reference.turning(points * 3))[0] - closed_damage(reference.turning(points * 2))[0]
        )
    total, states = closed_damage(points)
    return total + {"keep": 0, "half": 0.5, "full": 1}[residue] * sum(map(rated, states, states[1:]))
