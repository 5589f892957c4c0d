"""Shorten a record by either method, and count the result again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels.errors import ParameterError, finite, one_of, positive
from rainstream_kernels.methods.loop_stream import sample_warnings
from rainstream_kernels.shortening.directions import Scale, damages, shares_kept, unwatched, watched
from rainstream_kernels.shortening.instants import choose_instants, half_cosines, measured_limits
from rainstream_kernels.shortening.record import as_record, bounds_of, each_channel
from rainstream_kernels.shortening.stretches import Splice, choose_stretches, joined, usual_rows

_MARGIN = 0.002  # Above the share that was asked for, so that a file's 16-bit steps do not lose it.
_FAR_BELOW = 0.1


@dataclass(frozen=True, eq=False)
class Shortened:
    """The shorter `samples`, shape (rows, channels), at the sample rate of the source.

    `kept` has shape (n, 2): the source's rows from a start up to, but not including, a stop. `time_saved` is
    a share of `source_duration`, and is negative if the result is longer. Durations are in seconds.

    The damages are shares of the source's: one for each channel, for each watched direction (the channels,
    then the sum and the difference of each pair), and for each of 60 random directions that were not watched.
    """

    samples: Array
    kept: Ints
    source_duration: float
    duration: float
    time_saved: float
    channel_damage: Floats
    watched_damage: Floats
    unwatched_damage: Floats
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def shorten(
    samples: ArrayLike,
    sample_rate: float,
    *,
    keep_damage: float = 0.95,
    slope: float = 5.0,
    method: Literal["stretches", "turning-points"] = "stretches",
    stretch: float | None = None,
    max_rate: float | Sequence[float] | None = None,
    max_acceleration: float | Sequence[float] | None = None,
    valid_range: Sequence[float] | None = None,
) -> Shortened:
    """Shorten `samples`, of shape (rows, channels) and taken at `sample_rate` hertz, all in phase.

    Every channel, and the sum and difference of every pair, keeps the share `keep_damage` of its damage on a
    straight S-N line of `slope`. Missing samples, and those outside `valid_range`, are bridged by lines.

    "stretches" keeps the most damaging stretches, each `stretch` seconds long or else four typical periods,
    and fades between them within the measured extremes, rates and accelerations. It keeps float32 as it is.

    "turning-points" keeps the instants at which a watched direction turns, and joins them with half-cosines
    under `max_rate` (load a second) and `max_acceleration` (load a second squared). Each is one value, or one
    for each channel. With neither, both are the measured ones.
    """
    sample_rate, (keep_damage, slope) = positive("sample_rate", sample_rate), checked_goal(keep_damage, slope)
    one_of("method", method, ("stretches", "turning-points"))
    limits = {"max_rate": max_rate, "max_acceleration": max_acceleration}
    for field, value in (limits if method == "stretches" else {"stretch": stretch}).items():
        if value is not None:
            raise ParameterError(field, f"has no effect with the `method` {method}")
    record, missing = as_record(samples, valid_range)
    (length, channels), bounds = record.shape, bounds_of(record)
    step = each_channel("max_rate", max_rate, channels) / sample_rate
    bend = each_channel("max_acceleration", max_acceleration, channels) / sample_rate / sample_rate
    if method != "stretches" and max_rate is None and max_acceleration is None:
        step, bend = measured_limits(bounds, length)
    if not bounds.step.any():
        raise ParameterError("samples", "holds no load: every channel is constant")
    scale, goal = Scale(record, bounds), min(keep_damage + _MARGIN, (1 + keep_damage) / 2)
    directions = np.vstack((watched(channels), unwatched(channels)))
    whole = damages(scale.source, directions, slope)
    loaded = np.flatnonzero(whole[: channels**2, 0])
    aim = directions[loaded], whole[loaded], goal, slope
    shares, others = np.ones(len(directions)), slice(channels**2, None)
    warnings = _about_channels(record, missing)

    if method == "stretches":
        rows = usual_rows(scale.source) if stretch is None else positive("stretch", stretch) * sample_rate
        splice = Splice(record, bounds, rows, len(loaded))
        kept, fades, shares[loaded] = choose_stretches(splice, scale.source, *aim)
        shares[others] = shares_kept(
            damages(joined(scale.source.T, kept, fades).T, directions[others], slope), whole[others]
        )
        del scale.source  # So that no more than three copies of a long record are held.
        result = joined(record, kept, fades)
        way = f"The record was cut into stretches of {splice.rows / sample_rate:.3g} s."
    else:
        instants = choose_instants(scale.source, *aim)
        shares = shares_kept(damages(scale.source.take(instants, axis=1), directions, slope), whole)
        del scale.source
        kept, result = np.column_stack((instants, instants + 1)), half_cosines(record[instants], step, bend)
        way = "Only turning points were kept. That keeps the channels' phase, but not their frequencies."

    if len(result) >= length:
        warnings.append(f"No time was saved: the result takes {len(result) / length:.3g} times as long.")
    if (least := shares[others].min(initial=1)) < keep_damage - _FAR_BELOW:
        warnings.append(
            f"A combination of the channels that was not watched keeps only {least:.0%} of its damage. "
            "Raise `keep_damage`, or add the combination that matters as a channel."
        )
    return Shortened(
        samples=result,
        kept=kept,
        source_duration=length / sample_rate,
        duration=len(result) / sample_rate,
        time_saved=1 - len(result) / length,
        channel_damage=shares[:channels],
        watched_damage=shares[: channels**2],
        unwatched_damage=shares[others],
        assumptions=(
            f"Damage is that of unbinned loops on a straight S-N line of slope {slope:g}, at any mean.",
            way,
            "On a dynamic rig, this signal is the target of an iteration, not an actuator's command.",
        ),
        warnings=tuple(warnings),
    )


def checked_goal(keep_damage: float, slope: float) -> tuple[float, float]:
    if not 0 < finite("keep_damage", keep_damage) <= 1:
        raise ParameterError("keep_damage", f"must be a share above 0 and at most 1, not {keep_damage:g}")
    if not 1 <= finite("slope", slope) <= 30:
        raise ParameterError("slope", f"must be from 1 to 30, not {slope:g}")
    return float(keep_damage), float(slope)


def _about_channels(record: Array, missing: list[int]) -> list[str]:
    warnings = []
    for number, (channel, lost) in enumerate(zip(record.T, missing, strict=True), 1):
        if lost:
            warnings.append(f"Channel {number}: {lost} missing samples were bridged by straight lines.")
        warnings += [f"Channel {number}: {warning}" for warning in sample_warnings(channel)]
    return warnings
