"""Warnings: what is wrong or doubtful about one result, how large the effect is, and what to do."""

import math

from rainstream_kernels.count import Count
from rainstream_kernels.methods.spikes import spike_warnings

# A bound that is further from its figure than this factor is worth a warning.
FAR = 1.8
_MISSING_SHARE = 0.05


def count_warnings(count: Count) -> tuple[str, ...]:
    """What makes any result from `count` doubtful: its making, clipped or missing samples, or a spike."""
    missing = missing_warnings(count.samples, count.missing)
    return (*count.warnings, *_clipping(count), *missing, *spike_warnings(count))


def _clipping(count: Count) -> tuple[str, ...]:
    if not count.clipped:
        return ()
    loads = (
        "" if None in (count.min, count.max) else f", as the load runs from {count.min:g} to {count.max:g}"
    )
    return (
        f"The count has {count.clipped} samples beyond the grid from {count.grid.lower:g} to "
        f"{count.grid.upper:g}{loads}. They were clipped, so the largest loops are too small. "
        "Count with a wider grid.",
    )


def missing_warnings(samples: int, missing: int) -> tuple[str, ...]:
    if missing <= _MISSING_SHARE * samples or not samples:
        return ()
    if missing >= samples:
        return (f"All {samples} samples are missing, so this result says nothing about the load.",)
    return (
        f"{missing} of the {samples} samples ({missing / samples:.0%}) are missing, and so are their loops. "
        "Check the sensor, and the values that are taken as missing.",
    )


def bounds_warnings(
    count: Count, what: str, figures: tuple[float, float, float], far: float = FAR
) -> tuple[str, ...]:
    """`figures` are the result, its lower bound and its upper bound. `what` is its name in a sentence."""
    figure, lower, upper = figures
    sentences = []
    if upper > far * figure or lower < figure / far:
        hidden = (
            f", and {count.swallowed} loops with ranges up to {count.swallowed_range:.4g} were too small for "
            "the gate or the classes"
            if count.swallowed
            else ""
        )
        hidden += f", and a change of grid moved loads by up to {count.moved:.4g}" * bool(count.moved)
        sentences.append(
            f"The {what} is {figure:.3g}, but may be anything from {lower:.3g} "
            f"{f'to {upper:.3g}' if upper < math.inf else 'upward'}: the classes are {count.grid.width:.4g} "
            f"wide{hidden}. Count with more `classes` or a smaller `gate`, or rate the samples with no grid."
        )
    if count.swallowed is None and (count.samples or count.residue.size or count.loops):
        sentences.append(
            "This count does not say how many loops its gate or its classes swallowed, so the upper bound "
            "leaves them out. If the load has very many small loops, count its samples again."
        )
    return tuple(sentences)
