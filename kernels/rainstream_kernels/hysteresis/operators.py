"""The play, stop, relay and Preisach operators, with one output for each sample.

They follow Brokate, Dreßler and Krejčí, "Rainflow Counting and Energy Dissipation for Hysteresis Models in
Elastoplasticity". With `periodic=True` the output is that of the second of two passes.
"""

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.errors import ParameterError, finite, not_negative, whole
from rainstream_kernels.methods.checks import finite_array, gapless


def play(samples: ArrayLike, radius: float, *, initial: float = 0.0, periodic: bool = False) -> Floats:
    """An output that stays where it is until the load is `radius` away, and is then dragged along.

    Args:
        samples: Finite loads, of shape (n,). At a masked one the load stays where it was.
        radius: Half the width of the play, in the load's unit.
        initial: The output before the first sample.
        periodic: Give the second of two passes.

    Returns:
        The output at each sample, in the load's unit: shape (n,).
    """
    loads, radius = gapless(samples), not_negative("radius", radius)
    output = np.empty_like(loads)
    state = finite("initial", initial)
    for _ in range(2 if periodic else 1):
        state = _drag(loads, radius, state, output)
    return output


def stop(samples: ArrayLike, radius: float, *, initial: float = 0.0, periodic: bool = False) -> Floats:
    """The load less its play, which stays within ±`radius`.

    Args:
        samples: Finite loads, of shape (n,). At a masked one the load stays where it was.
        radius: Half the width of the play, in the load's unit.
        initial: The output of the play before the first sample.
        periodic: Give the second of two passes.

    Returns:
        The output at each sample, in the load's unit: shape (n,).
    """
    return gapless(samples) - play(samples, radius, initial=initial, periodic=periodic)


def relay(
    samples: ArrayLike, lower: float, upper: float, *, initial: int | None = None, periodic: bool = False
) -> Ints:
    """1 from a load of `upper` or more until one of `lower` or less, else 0.

    Args:
        samples: Finite loads, of shape (n,). At a masked one the load stays where it was.
        lower: The load at which it switches off.
        upper: The load at which it switches on.
        initial: 0 or 1. Unless given it is 1 if `lower + upper` is negative, as in an unloaded material.
        periodic: Give the second of two passes.

    Returns:
        The state at each sample: shape (n,).
    """
    loads, lower, upper = gapless(samples), finite("lower", lower), finite("upper", upper)
    if lower >= upper:
        raise ParameterError("lower", f"must be below upper, but {lower} >= {upper}")
    state = int(lower + upper < 0) if initial is None else whole("initial", initial, 0, 1)
    switches = (loads >= upper) | (loads <= lower)
    settings = (loads[switches] >= upper).astype(np.int64)
    states: Ints = np.append(settings[-1] if periodic and settings.size else state, settings)
    return states.take(switches.cumsum())


def preisach(
    samples: ArrayLike, thresholds: ArrayLike, weights: ArrayLike, *, periodic: bool = False
) -> Floats:
    """The sum over i < j of `weights[i, j]` times the relay from `thresholds[i]` to `thresholds[j]`.

    Args:
        samples: Finite loads, of shape (n,). At a masked one the load stays where it was.
        thresholds: Rising loads, of shape (m,).
        weights: Of shape (m, m), and 0 on and below the diagonal.
        periodic: Give the second of two passes.

    Returns:
        The output at each sample, in the unit of the weights: shape (n,).
    """
    loads, levels = gapless(samples), finite_array("thresholds", thresholds)
    if levels.size < 2 or (np.diff(levels) <= 0).any():
        raise ParameterError("thresholds", "must be two or more loads in rising order")
    relays = _upper_triangle("weights", weights)
    if len(relays) != levels.size:
        raise ParameterError("weights", f"must have one row for each of the {levels.size} thresholds")
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(relays).sum()):
            raise ParameterError("weights", "must have a finite sum")
    # The relays that are on in a row are always its first ones, so their number is the row's whole state.
    switched_on = np.searchsorted(levels, -levels)
    sums = np.hstack((np.zeros((levels.size, 1)), relays.cumsum(axis=1)))
    below, reached = np.searchsorted(levels, loads), np.searchsorted(levels, loads, side="right")
    output = np.empty_like(loads)
    for _ in range(2 if periodic else 1):
        _switch(below, reached, sums, switched_on, output)
    return output


def preisach_weights(per_loop: ArrayLike) -> Floats:
    """The weights whose Preisach output varies by `per_loop[i, j]` over a loop between thresholds i < j.

    This is equation 2.50 on a grid. Where `per_loop` is a damage that grows with the loop, the variation of
    the periodic output is the damage of the load (Corollary 2.13).

    Args:
        per_loop: Of shape (m, m) for m thresholds, and 0 on and below the diagonal.

    Returns:
        The `weights` for `preisach`, of the same shape and unit.
    """
    padded = np.pad(_upper_triangle("per_loop", per_loop), ((0, 1), (1, 0)))
    return np.triu(-np.diff(np.diff(padded, axis=0), axis=1) / 2, 1)


def _upper_triangle(field: str, values: ArrayLike) -> Floats:
    matrix = finite_array(field, values, dimensions=2)
    if matrix.shape[0] != matrix.shape[1] or np.tril(matrix).any():
        raise ParameterError(field, "must be a square matrix that is 0 on and below its diagonal")
    return matrix


@kernel
def _drag(loads: Floats, radius: float, state: float, output: Floats) -> float:
    for index in range(loads.size):
        state = min(loads[index] + radius, max(loads[index] - radius, state))
        output[index] = state
    return state


@kernel
def _switch(below: Ints, reached: Ints, sums: Floats, switched_on: Ints, output: Floats) -> None:
    for index in range(output.size):
        total = 0.0
        for row in range(switched_on.size):
            switched_on[row] = max(switched_on[row], reached[index]) if row < below[index] else 0
            total += sums[row, switched_on[row]]
        output[index] = total
