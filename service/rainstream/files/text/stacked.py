"""Knows a table whose rows belong to several channels in turn. Read as one signal, it has false loops."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rainstream.files.errors import shown
from rainstream.files.recording import Channel, Floats
from rainstream.files.roles import words

_SOURCE = re.compile(
    r"(?:channel|sensor|signal|gauge|variable|node|kanal|messstelle) ?(id|name|no|nr|number|nummer)?"
)
# These take turns within one signal.
_TURN = re.compile(r"(?i)peak|valley|trough|m(?:ax|in)(?:imum)?|high|low|upper|lower|oben|unten")


def stacked(
    channels: Sequence[Channel], starts: Sequence[Floats], cells: Sequence[Sequence[str]]
) -> str | None:
    """The cause for a refusal, if there is one. `cells` has the first cells of each column, as text."""
    clocks = [start for c, start in zip(channels, starts, strict=True) if c.role in ("time", "date")]
    clock = max(clocks, key=lambda start: len(np.unique(start)), default=np.empty(0))
    for channel, labels in zip(channels, cells, strict=True):
        named = _SOURCE.fullmatch(words(channel.name))
        if channel.role != "text" and not (named and named[1]):
            continue
        given = [label for label in labels if label]
        takes_turns = 2 * sum(a != b for a, b in pairwise(given)) > len(labels) >= 4 * len(set(given))
        shares_times = 1.5 * len(np.unique(clock)) < len(clock) == len(set(zip(clock, labels, strict=False)))
        if takes_turns and (named or shares_times) and not all(map(_TURN.fullmatch, given)):
            return (
                f"the rows belong to several channels, which {channel.name!r} tells apart "
                f"({shown(', '.join(dict.fromkeys(given)))}); give each channel a column of its own"
            )
    return None
