"""Plots of a channel's runs and history."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rainstream.documents.plot import png_of

_MOST_CHANNELS, _MOST_LABELS = 10, 40


def shares_png(runs: Sequence[Mapping[str, Any]]) -> bytes:
    """A bar for each run's `share` of the damage in its `channel`."""
    channels = list(dict.fromkeys(run["channel"] for run in runs))
    if not 0 < len(channels) <= _MOST_CHANNELS:
        raise ValueError(f"a plot shows the runs of 1 to {_MOST_CHANNELS} channels, not of {len(channels):,}")
    keys = [run["stream"] or run["start_time"] for run in runs]
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    labels = {}
    for key, run in zip(keys, runs, strict=True):
        labels[key] = (run["name"] or key or "")[-40:] + "\n(excluded)" * run["excluded"]
    figure = Figure(figsize=(8, 3.6), dpi=100, layout="constrained")
    axes, width = figure.subplots(), 0.8 / len(channels)
    for number, channel in enumerate(channels):
        own = [(key, run) for key, run in zip(keys, runs, strict=True) if run["channel"] == channel]
        across = [places[key] - 0.4 + (number + 0.5) * width for key, _ in own]
        axes.bar(across, [run["share"] or 0 for _, run in own], width, label=channel)
    step, slanted = -(-len(places) // _MOST_LABELS), sum(map(len, labels.values())) > 90
    turn: dict[str, Any] = {"rotation": 60, "ha": "right"} if slanted else {}
    axes.set_xticks(range(0, len(places), step), list(labels.values())[::step], parse_math=False, **turn)
    axes.set_ylabel("share of the channel's damage")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=min(len(channels), 4), frameon=False)
    return png_of(figure)


def history_png(history: Mapping[str, Any], name: str) -> bytes:
    """The damage, its sum, and the equivalent ranges over time. With none of them, the extremes."""
    items = [item for item in history["items"] if item["start_time"] and not item.get("excluded")]
    if not items:
        raise ValueError(f"{name} has no {history['by']} with a time to plot")
    items.sort(key=lambda item: datetime.fromisoformat(item["start_time"]))
    starts = np.array([date2num(datetime.fromisoformat(item["start_time"])) for item in items])  # type: ignore[no-untyped-call]
    hours = _column(items, "duration") / 3600
    unit = f" [{history['unit']}]" if history["unit"] else ""
    panels: dict[str, dict[str, Any]] = {}
    if history["total"]["damage"] is not None:
        # Old windows are joined into days, so only a rate compares them with the recent ones.
        damage, timed = _column(items, "damage"), bool((hours > 0).all())
        panels["damage an hour" if timed else "damage"] = {"": damage / hours if timed else damage}
        panels[f"sum of the\n{history['by']}s' damage"] = {"": damage.cumsum()}
    if history["slopes"]:
        ranges = _column(items, "equivalent_ranges").T
        panels[f"equivalent range\nat {history['frequency']:g} Hz{unit}"] = {
            f"slope {slope:g}": each for slope, each in zip(history["slopes"], ranges, strict=True)
        }
    panels = panels or {f"load{unit}": {end: _column(items, end) for end in ("max", "min")}}
    figure = Figure(figsize=(8, 1 + 1.6 * len(panels)), dpi=100, layout="constrained")
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    # Each value is a level from its start to its end, and the line breaks where nothing was recorded.
    ends = starts + np.nan_to_num(hours) / 24
    gaps = np.where(np.append(starts[1:], np.inf) - ends > 0.01 * (ends - starts), np.nan, 1)
    marker = "." if np.isnan(gaps[:-1]).any() or not (ends > starts).all() else ""
    for axes, (label, lines) in zip(rows, panels.items(), strict=True):
        for legend, values in lines.items():
            levels = np.column_stack([values, values, values * gaps]).ravel()
            times = np.column_stack([starts, ends, ends]).ravel()
            axes.plot(times, levels, linewidth=1, marker=marker, markevery=3, markersize=3, label=legend)
        axes.set_ylabel(label, parse_math=False)
        axes.set_ylim(None if "max" in lines else 0)
        axes.grid(alpha=0.3)
        if any(lines):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    rows[0].set_title(f"{name}, by {history['by']}", parse_math=False, loc="right")
    rows[-1].xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    rows[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    rows[-1].set_xlabel("UTC")
    return png_of(figure)


def _column(items: Sequence[Mapping[str, Any]], name: str) -> Any:
    return np.array([item[name] for item in items], dtype=float)
