"""Counting methods: views of a count, and the unbinned loops of an array."""

from rainstream_kernels.methods.histograms import (
    LevelCrossings,
    LoadSpectrum,
    Peaks,
    RangeMean,
    RangePairs,
    level_crossings,
    load_spectrum,
    peaks,
    range_mean,
    range_pairs,
)
from rainstream_kernels.methods.residue import RESIDUE_METHODS, ResidueMethod, cycles
from rainstream_kernels.methods.unbinned import Loops, astm_loops, four_point_loops, three_point_loops

__all__ = [
    "RESIDUE_METHODS",
    "LevelCrossings",
    "LoadSpectrum",
    "Loops",
    "Peaks",
    "RangeMean",
    "RangePairs",
    "ResidueMethod",
    "astm_loops",
    "cycles",
    "four_point_loops",
    "level_crossings",
    "load_spectrum",
    "peaks",
    "range_mean",
    "range_pairs",
    "three_point_loops",
]
