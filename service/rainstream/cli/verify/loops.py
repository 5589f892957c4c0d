"""Check that one channel of a file holds the loops of a count."""

from typing import Any

import numpy as np

from rainstream.cli.output import progress
from rainstream.cli.verify.options import Limits, Matching
from rainstream.cli.verify.sources import Source
from rainstream.cli.verify.verdict import Verdict, broken, file_step, limit_rows, rate_of, unit_warnings
from rainstream.files import Channel, FileError, Recording
from rainstream_kernels import Count, editing
from rainstream_kernels.drive.verification import Comparison, Played, compare
from rainstream_kernels.errors import finite, interval
from rainstream_kernels.methods import range_pairs
from rainstream_kernels.shortening.record import each_channel

_CELLS = ("low", "high", "expected", "found")
_SHOWN_CELLS = 10
_MATTERS = 0.05


def check(recording: Recording, source: Source, matching: Matching, limits: Limits, slope: float) -> Verdict:
    channel, grid = _channel(recording, matching.drive_channel, source.name), source.count.grid
    allowed, step = _allowed(limits, source.drive), file_step(recording, channel)
    rate = rate_of(channel, limits.sample_rate, (source.drive.get("waveform") or {}).get("sample_rate"))
    tolerance = finite("tolerance", matching.tolerance) + step
    wanted, played = _passes(source.count, matching.repeats), Played(grid)
    with progress(f"Counting {recording.name}") as show:
        for block in recording.blocks([channel]):
            played.push(block.samples[:, 0])
            show(block.progress)
    result = compare(played, wanted, tolerance, slope)
    found = result.found
    if found.min is None or found.max is None:
        raise FileError(f"{channel.name!r} has no sample", file=recording.name)
    rows = limit_rows((found.min, found.max, played.step, played.bend), allowed, rate, step)
    problems = broken(rows, channel.name)
    if not result.holds:
        problems.append(_mismatch(result, played, source.count, matching.repeats, tolerance))
    summary = {
        "name": channel.name,
        "samples": found.samples,
        "loops": found.loops,
        "expected_loops": result.expected.loops,
        "missing_loops": result.missing,
        "extra_loops": result.extra,
        "damage_ratio": result.damage_ratio,
        "slope": slope,
        "rest": result.rest,
    }
    in_full = {"missing_loops": _whole(result.missing), "extra_loops": _whole(result.extra)}
    cells = [dict(zip(_CELLS, cell, strict=True)) for cell in result.differences]
    label = source.name + (source.unit and f" [{source.unit}]")
    return Verdict(
        summary | {"limits": rows, "differences": cells},
        [([summary | in_full], list(summary)), (rows, list(rows[0])), (cells[:_SHOWN_CELLS], _CELLS)],
        problems,
        _warnings(result, channel, source, step),
        lambda: {label: {"source": _spectrum(result.expected), "file": _spectrum(found)}},
    )


def _channel(recording: Recording, key: str | None, name: str) -> Channel:
    channels = recording.choose([key] if key else ())
    channels = [channel for channel in channels if channel.name == name] or channels
    if len(channels) > 1:
        listed = ", ".join(repr(channel.name) for channel in channels[:20])
        raise FileError(f"choose one of {listed} with --drive-channel", file=recording.name)
    return channels[0]


def _allowed(limits: Limits, drive: dict[str, Any]) -> list[float | None]:
    """The limits that are given, or else those of the service's drive."""
    loads = limits.load_limits or drive.get("load_limits")
    allowed: list[float | None] = [*interval("load_limits", loads)] if loads else [None, None]
    for field in ("max_rate", "max_acceleration"):
        limit = getattr(limits, field) or (drive.get("waveform") or {}).get(field)
        allowed.append(limit and float(each_channel(field, limit, 1)[0]))
    return allowed


def _passes(count: Count, repeats: int) -> Count:
    playable = editing.make_playable(editing.repeat(count, repeats).count).count
    if not playable.residue.size:
        raise ValueError("the source holds no load, so there is nothing to verify")
    return playable


def _mismatch(result: Comparison, played: Played, source: Count, repeats: int, tolerance: float) -> str:
    said = (
        f"the file lacks {_whole(result.missing):,} of the source's cycles and has {_whole(result.extra):,} "
        f"others; it does {result.damage_ratio:.4g} times the damage. "
    )
    each = editing.repeat(source, 2).count.loops - source.loops
    about = round(repeats + (result.found.loops - result.expected.loops) / each) if each else repeats
    for passes in (about, about - 1, about + 1):
        if 1 <= passes != repeats and compare(played, _passes(source, passes), tolerance, 1).holds:
            return said + f"It holds {passes} passes of the source: give --repeats {passes}"
    if result.missing and not result.extra:
        said += "If loops were omitted, verify it against the count that `omit` made. "
    return said + (
        "Give the --classes, --gate and --repeats that it was made with, --tolerance for a rig's response, "
        "or --keep-damage for a shortened record"
    )


def _whole(cycles: float) -> float:
    """As an int where it is one, which is printed with all its digits."""
    return int(cycles) if float(cycles).is_integer() else cycles


def _warnings(result: Comparison, channel: Channel, source: Source, step: float) -> list[str]:
    warnings = []
    if result.holds and result.rest_ratio > 1 + _MATTERS:
        warnings.append(
            f"The file starts and ends at {result.rest:g}. That was allowed for as its rest, but with it the "
            f"file does {result.rest_ratio:.3g} times the source's damage."
        )
    if result.holds and abs(result.damage_ratio - 1) > _MATTERS:
        warnings.append(
            f"The peaks are within the tolerance, but do {result.damage_ratio:.3g} times the damage."
        )
    if step > source.count.grid.width / 2:
        warnings.append(
            f"The file's step of {step:g} is over half a class, so it cannot hold every loop exactly."
        )
    if result.found.missing:
        warnings.append(f"{result.found.missing} samples of the file are missing, and were skipped.")
    return warnings + unit_warnings(channel, source.unit)


def _spectrum(count: Count) -> tuple[Any, Any]:
    pairs = range_pairs(count, "half")
    occurs = np.flatnonzero(pairs.cycles)
    return pairs.ranges[occurs], pairs.cycles[occurs]
