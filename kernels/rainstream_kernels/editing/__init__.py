"""Edits of counts. Each returns an `Edit`: the new count, and notes on all that it had to change."""

from rainstream_kernels.editing.combine import repeat, superpose
from rainstream_kernels.editing.edit import Edit
from rainstream_kernels.editing.extrapolate import extrapolate
from rainstream_kernels.editing.joining import join
from rainstream_kernels.editing.omit import omit_below, omit_keeping_damage
from rainstream_kernels.editing.playable import make_playable
from rainstream_kernels.editing.rescale import regrid, scale

__all__ = [
    "Edit",
    "extrapolate",
    "join",
    "make_playable",
    "omit_below",
    "omit_keeping_damage",
    "regrid",
    "repeat",
    "scale",
    "superpose",
]
