"""Check that a shortened record keeps its source's damage in every watched direction, and its bounds."""

from pathlib import Path
from typing import Any

import numpy as np

from rainstream.cli.options import Reading
from rainstream.cli.output import warn
from rainstream.cli.records import Record, read_record
from rainstream.cli.unused_options import refuse_unused
from rainstream.cli.verify.options import Limits
from rainstream.cli.verify.verdict import Verdict, broken, file_step, limit_rows, rate_of, unit_warnings
from rainstream.files import Channel, FileError, Recording, open_recording
from rainstream.files.drives.formats import cell_text
from rainstream.files.drives.rpc3 import header_text
from rainstream_kernels.errors import interval
from rainstream_kernels.methods import four_point_loops
from rainstream_kernels.shortening.directions import Scale, damages, shares_kept, unwatched, watched
from rainstream_kernels.shortening.record import Bounds, as_record, bounds_of, each_channel

_MOST_DAMAGE = 1.1
_ROUNDING = 1e-3  # Of the damage, by the file's digits.


def is_shortened(recording: Recording, against: str, reading: Reading) -> bool:
    """A drive has one channel. Several that a source file has too, by their names, are a shortened record."""
    if "KEEP_DAMAGE" in recording.header:
        return True
    if len(channels := recording.choose()) < 2 or not Path(against).is_file():
        return False
    try:
        with open_recording(against, reading.options()) as source:
            return all(any(_same(ours, theirs) for theirs in source.channels) for ours in channels)
    except FileError:
        return False


def check(
    recording: Recording,
    against: str,
    reading: Reading,
    limits: Limits,
    valid_range: tuple[float, float] | None,
    share: float,
    slope: float,
) -> Verdict:
    with open_recording(against, reading.options()) as opened:
        refuse_unused(reading, opened, against)
        ours, theirs = _paired(recording, opened, reading)
        lacking = [channel.name for channel in opened.choose(reading.channel or ()) if channel not in theirs]
        source = read_record(opened, theirs)
        warn(opened.warnings)
    short, number = read_record(recording, ours), len(ours)
    (before, _), (after, missing) = as_record(source.samples, valid_range), as_record(short.samples)
    bounds, found = bounds_of(before), bounds_of(after)
    scale, directions = Scale(before, bounds), np.vstack((watched(number), unwatched(number)))
    shares = shares_kept(
        damages(scale.of(after), directions, slope), damages(scale.source, directions, slope)
    )
    rate = rate_of(ours[0], limits.sample_rate, source.rate)
    allowed = _allowed(bounds, limits, limits.sample_rate or source.rate or rate)

    problems, rows = [], []
    for index, channel in enumerate(ours):
        judged = limit_rows([f[index] for f in found], allowed[index], rate, file_step(recording, channel))
        problems += broken(judged, channel.name)
        figures = {row["quantity"]: row["found"] for row in judged}
        kept = all(row["kept"] is not False for row in judged)
        rows.append(
            {"name": channel.name, "damage_kept": float(shares[index]), **figures, "limits_kept": kept}
        )
    if problems and not (limits.max_rate or limits.max_acceleration):
        problems[-1] += "; for other limits than the measured, give --max-rate and --max-acceleration"
    seen = shares[: number**2]
    for worst, wrong in (
        (seen.argmin(), seen.min() < share - _ROUNDING),
        (seen.argmax(), seen.max() > _MOST_DAMAGE),
    ):
        if wrong:
            problems.append(
                f"{_name(directions[worst], ours)} has {seen[worst]:.4g} times the source's damage, and "
                f"should have {share:g} (--keep-damage) to {_MOST_DAMAGE:g}"
            )
    if any(missing):
        problems.append(f"{sum(missing)} samples of the file are missing")
    summary = {
        "time_saved": 1
        - len(after) / len(before) * (source.rate / short.rate if source.rate and short.rate else 1),
        "keep_damage": share,
        "slope": slope,
        "least_watched": float(seen.min()),
        "least_unwatched": min(shares[number**2 :].tolist(), default=None),
    }
    tables: list[Any] = [(rows, list(rows[0])), ([summary], list(summary))]
    warnings = [said for a, b in zip(ours, theirs, strict=True) for said in unit_warnings(a, b.unit)]
    if lacking:
        warnings.append(
            f"The file lacks {len(lacking)} of the source's channels, such as {lacking[0]!r}. "
            "If that is meant, name the others with --channel."
        )
    if extra := [
        channel.name for channel in recording.choose() if channel not in ours and not reading.channel
    ]:
        warnings.append(f"The source has no channel {extra[0]!r}, so that one was not checked.")
    if rate and source.rate and abs(rate / source.rate - 1) > _ROUNDING:
        warnings.append(
            f"The file has {rate:g} Hz and its source {source.rate:g} Hz. Unless it was resampled, its "
            f"frequencies are {rate / source.rate:.3g} times the measured ones."
        )
    return Verdict(summary | {"channels": rows}, tables, problems, warnings, lambda: _spectra(source, short))


def _same(ours: Channel, theirs: Channel) -> bool:
    return ours.name in (spell(theirs.name).strip() for spell in (str, cell_text, header_text))


def _paired(recording: Recording, source: Recording, reading: Reading) -> tuple[list[Channel], list[Channel]]:
    """The channels of both by their names, or in order where names do not tell them apart."""
    ours, theirs = recording.choose(), source.choose(reading.channel or ())
    pairs = [(a, b) for a in ours for b in theirs if _same(a, b)]
    named = [a for a, _ in pairs], [b for _, b in pairs]
    if len(set(named[0])) == len(set(named[1])) == len(pairs) == min(len(ours), len(theirs)):
        return named
    if len(ours) != len(theirs):
        problem = f"its {len(ours)} channels are not the {len(theirs)} of {source.name}; give --channel"
        raise FileError(problem, file=recording.name)
    return ours, theirs


def _allowed(bounds: Bounds, limits: Limits, rate: float | None) -> list[list[float | None]]:
    """For each channel its measured bounds, but for those that are given."""
    number = len(bounds.lowest)
    ends = (
        np.tile(interval("load_limits", limits.load_limits), (number, 1)).T
        if limits.load_limits
        else bounds[:2]
    )
    changes = [
        each_channel(field, getattr(limits, field), number) for field in ("max_rate", "max_acceleration")
    ]
    if rate and not (limits.max_rate or limits.max_acceleration):
        changes = [bounds.step * rate, bounds.bend * rate**2]
    table = np.column_stack((*ends, *changes)).tolist()
    return [[None if limit == np.inf else limit for limit in row] for row in table]


def _name(direction: Any, channels: list[Channel]) -> str:
    first, *second = (repr(channels[index].name) for index in np.flatnonzero(direction))
    return (
        f"the {'difference' if direction.min() < 0 else 'sum'} of {first} and {second[0]}"
        if second
        else first
    )


def _spectra(source: Record, short: Record) -> dict[str, Any]:
    spectra: dict[str, Any] = {}
    for name, record in (("source", source), ("file", short)):
        for number, (label, loads) in enumerate(zip(source.labels, record.samples.T, strict=True), 1):
            loops = four_point_loops(loads, residue="half")
            spectra.setdefault(f"{number}: {label}", {})[name] = loops.ranges, loops.cycles
    return spectra
