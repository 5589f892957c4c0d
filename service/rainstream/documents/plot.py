"""A count document as a heat map. The command line uses it too."""

import io
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_png(document: Mapping[str, Any]) -> bytes:
    from matplotlib.colors import LogNorm  # Importing it takes half a second.
    from matplotlib.figure import Figure

    counts = np.ma.masked_equal(np.asarray(document["counts"], dtype=float), 0)
    unit = f" [{document['unit']}]" if document.get("unit") else ""
    lower, upper = document["lower"], document["upper"]
    if document["form"] == "range_mean":
        width, ranges, means = (upper - lower) / document["classes"], document["ranges"], document["means"]
        extent = (means[0] - width / 4, means[-1] + width / 4, ranges[0] - width / 2, ranges[-1] + width / 2)
        across, up = "mean", "range"
    else:
        extent = (lower, upper, lower, upper)
        across, up = ("high", "low") if document["form"] == "symmetric" else ("to", "from")

    figure = Figure(figsize=(7, 6), dpi=130, layout="constrained")
    axes = figure.subplots()
    most = float(counts.max()) if counts.count() else 1.0
    least = max(float(counts.min()), min(most, 1) * 1e-3) if counts.count() else 1.0
    norm = LogNorm(least, max(most, 10 * least))
    image = axes.imshow(
        counts, origin="lower", extent=extent, aspect="auto", norm=norm, interpolation="nearest"
    )
    figure.colorbar(image, label="cycles")
    title = f"{document.get('name') or 'count'}: {counts.filled(0).sum():,.6g} cycles"
    title += f", residue {document['residue_method']}"
    if document.get("clipped"):
        title += f"\nCLIPPED: {document['clipped']:,} samples lay beyond the grid"
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(across + unit, parse_math=False)
    axes.set_ylabel(up + unit, parse_math=False)
    return png_of(figure)


def png_of(figure: "Figure") -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A name in a script that the font lacks.
        figure.savefig(file, format="png")
    return file.getvalue()
