"""The rating of a set of directions as a polar plot. The command line uses it too."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rainstream.documents.plot import png_of


def polar_png(rating: Mapping[str, Any], name: str) -> bytes:
    """The radius is the damage. Projections are a map of the sphere from above, with damage as colour."""
    from matplotlib.figure import Figure  # Importing it takes half a second.

    items, critical = rating["items"], rating["critical"]
    angles, shares = np.radians([item["angle"] for item in items]), [item["share"] for item in items]
    figure = Figure(figsize=(7, 6.4), dpi=130, layout="constrained")
    axes: Any = figure.add_subplot(projection="polar")
    if rating["kind"] == "projections":
        radii = np.array([90 - item["elevation"] for item in items])
        dots = axes.scatter(angles, radii, c=shares, s=110, vmin=0, vmax=1, zorder=3, clip_on=False)
        figure.colorbar(dots, label="share of the largest damage", shrink=0.7)
        rings = range(30, 181 if rating["both_signs"] else 91, 30)
        axes.set_rgrids(rings, [f"{90 - ring}°" for ring in rings], angle=277)
        axes.set_ylim(0, rings[-1] + 5)
        mark = critical and 90 - critical["elevation"]
    else:
        if not rating["both_signs"]:
            angles, shares = np.concatenate([angles, angles + np.pi]), shares * 2
        axes.plot([*angles, angles[0]], [*shares, shares[0]], marker=".")
        axes.fill(angles, shares, alpha=0.2)
        axes.set_rgrids([0.25, 0.5, 0.75, 1], ["25%", "50%", "75%", "100%"], angle=277)
        axes.set_ylim(0, 1.08)
        mark = 1
    axes.set_thetagrids(range(0, 360, 30))
    title = f"{name}: no damage in any direction"
    if critical:
        axes.plot(np.radians(critical["angle"]), mark, "o", ms=16, mfc="none", mec="red", mew=2, zorder=4)
        title = f"{name}\nlargest damage {critical['damage'] or np.inf:.3g} at {where(critical)}"
    if rating["warnings"]:
        title += f"\nThe rating has {len(rating['warnings'])} warning{'s' * (len(rating['warnings']) > 1)}."
    axes.set_title(title, parse_math=False)
    return png_of(figure)


def where(item: Mapping[str, Any]) -> str:
    return f"{item['angle']}°" + ("" if item["elevation"] is None else f", elevation {item['elevation']}°")
