"""Plots of what goes to a rig: the spectra that a verification compares, and what shortening kept."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from rainstream.documents.plot import png_of

_COLUMNS = 1500

Spectra = Mapping[str, tuple[NDArray[np.floating], NDArray[np.floating]]]


def spectra_png(loads: Mapping[str, Spectra]) -> bytes:
    """For each load, by its label: the ranges and cycles of each spectrum, by its name."""
    across = min(len(loads), 3)
    down = -(-len(loads) // across)
    figure = Figure(figsize=(3.5 + 3.5 * across, 1.5 + 3 * down), dpi=130, layout="constrained")
    for number, (label, spectra) in enumerate(loads.items(), 1):
        axes = figure.add_subplot(down, across, number)
        for (name, (ranges, cycles)), width in zip(spectra.items(), (4, 1.5), strict=True):
            order = np.argsort(-ranges)
            total = cycles[order].cumsum()
            shown = np.unique(np.geomspace(1, max(total.size, 1), _COLUMNS).round().astype(int) - 1)
            shown = shown[: total.size] if total.size > _COLUMNS else np.arange(total.size)
            steps = np.append(0.3, total[shown]), np.append(ranges.max(initial=0), ranges[order][shown])
            axes.step(*steps, where="pre", linewidth=width, label=name)
        axes.set(xscale="log", xlabel="cycles of at least that range", ylim=(0, None))
        axes.set_ylabel(f"range of {label}", parse_math=False)
        axes.grid(alpha=0.3)
        axes.legend()
    return png_of(figure)


def kept_png(
    samples: NDArray[np.floating], kept: NDArray[np.int64], rate: float, labels: Sequence[str], title: str
) -> bytes:
    """The source's `samples`, shape (rows, channels), in grey, and their rows `[start, stop)` in colour."""
    marks = np.zeros(len(samples) + 1, dtype=np.int8)
    marks[kept[:, 0]] += 1
    marks[kept[:, 1]] -= 1
    inside = marks.cumsum(dtype=np.int8)[:-1] > 0
    starts = np.arange(0, len(samples), -(-len(samples) // _COLUMNS))
    figure = Figure(figsize=(11, 1.2 + 1.3 * len(labels)), dpi=130, layout="constrained")
    rows = figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0]
    for axes, loads, label in zip(rows, samples.T, labels, strict=True):
        for part, colour, name in (
            (loads, "0.75", "left out"),
            (np.where(inside, loads, np.nan), "C0", "kept"),
        ):
            ends = np.column_stack([extreme.reduceat(part, starts) for extreme in (np.fmin, np.fmax)])
            axes.plot(np.repeat(starts / rate, 2), ends.ravel(), color=colour, linewidth=0.7, label=name)
        axes.set_ylabel(textwrap.fill(label, 18, max_lines=3), parse_math=False, fontsize=8)
        axes.margins(x=0)
    rows[0].set_title(title, parse_math=False, loc="left")
    rows[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    rows[-1].set_xlabel("time in the source [s]")
    return png_of(figure)
