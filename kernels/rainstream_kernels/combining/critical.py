"""The damage in each direction of a set, and the direction that has the most."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array
from rainstream_kernels.combining.directions import Direction, Directions
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.fatigue import Damage, SignalRating, SNCurve

_TIE = 0.99
_ROWS = 1 << 14


@dataclass(frozen=True)
class DirectionalDamage:
    """`damages` has one result for each of the `directions`, in their order."""

    directions: Directions
    damages: tuple[Damage, ...]

    @property
    def critical(self) -> Direction | None:
        """The direction with the most damage, or None if none has any."""
        return next(iter(self._leading()), None)

    @property
    def ties(self) -> list[Direction]:
        """The other directions whose damage is within 1% of the most."""
        return self._leading()[1:]

    def _leading(self) -> list[Direction]:
        return [self.directions.items[at] for at in leading([each.damage for each in self.damages])]


def leading(damages: Sequence[float]) -> list[int]:
    """The index of the largest damage, and then of those within 1% of it. None are if it is 0."""
    most = max(damages)
    close = [at for at, damage in enumerate(damages) if damage > 0 and damage >= _TIE * most]
    return sorted(close, key=lambda at: damages[at] < most)


def push_directions(rows: Array, directions: Directions, ratings: Sequence[SignalRating]) -> None:
    """Give each direction's loads to its rating, a few rows at a time."""
    for start in range(0, len(rows), _ROWS):
        for rating, loads in zip(ratings, directions.loads(rows[start : start + _ROWS]).T, strict=True):
            rating.push(loads)


def damage_by_direction(
    rows: ArrayLike, directions: Directions, curve: SNCurve, **options: Any
) -> DirectionalDamage:
    """Rate every direction of a set at its true loads, with no classes.

    Args:
        rows: The inputs' loads, of shape (rows, inputs). A row with a missing load is skipped.
        directions: From `rosette`, `load_rose` or `projections`.
        curve: The S-N curve, in stress amplitudes.
        options: Those of `fatigue.SignalRating`, such as `residue`, `mean_stress` and `sample_rate`.
    """
    samples, inputs = as_samples(rows), len(directions.items[0].factors)
    if samples.ndim != 2 or samples.shape[1] != inputs:
        raise ParameterError("rows", f"must have shape (rows, {inputs}), not {samples.shape}")
    ratings = [SignalRating(curve, **options) for _ in directions.items]
    push_directions(samples, directions, ratings)
    return DirectionalDamage(directions, tuple(rating.damage() for rating in ratings))
