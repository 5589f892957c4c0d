"""Linear combinations of channels, the usual sets of them, and the direction that does the most damage."""

from rainstream_kernels.combining.critical import DirectionalDamage, damage_by_direction
from rainstream_kernels.combining.directions import Direction, Directions, load_rose, projections, rosette
from rainstream_kernels.combining.sums import combine

__all__ = [
    "Direction",
    "DirectionalDamage",
    "Directions",
    "combine",
    "damage_by_direction",
    "load_rose",
    "projections",
    "rosette",
]
