"""Fingerprints of a few rows of a file, by which those rows are found again in another file.

Marks store them, so the fingerprint and the choice of rows must stay the same in every release.
"""

from base64 import b64decode, b64encode

import numpy as np
from numpy.typing import NDArray

from rainstream.files.recording import Floats

Prints = NDArray[np.uint16]
Rows = NDArray[np.int64]

# So many of the last rows are kept, and up to so many that are spread evenly from the first one on.
_LAST = _SPREAD = 32
# So many different rows do not agree by chance.
CONVINCING = 8
_PIECE = 1 << 18
_ODD = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(rows: Floats) -> Prints:
    bits = np.ascontiguousarray(rows, "<f8").view("<u8")
    mixed = (bits ^ (bits >> 32)) @ np.cumprod(np.full(rows.shape[1], _ODD))
    prints: Prints = (((mixed ^ (mixed >> 29)) * _ODD) >> 48).astype("<u2")
    return prints


def _stride(count: int) -> int:
    return 1 << (max(count - 1, 0) // _SPREAD).bit_length()


class Probes:
    """Collects the fingerprints as a file's rows pass."""

    def __init__(self) -> None:
        self._spread = self._last = np.empty(0, "<u2")

    def take(self, rows: Floats, before: int) -> None:
        stride = _stride(before + len(rows))
        kept = self._spread[:: stride // _stride(before)]
        self._spread = np.concatenate([kept, fingerprints(rows[-before % stride :: stride])])
        self._last = np.concatenate([self._last, fingerprints(rows[-_LAST:])])[-_LAST:]

    def text(self) -> str:
        return b64encode(self._spread.tobytes() + self._last.tobytes()).decode()


class Comparison:
    """Lays the probes of an earlier file of `count` rows over the fingerprints of all rows of this one.

    A place is the row of this file on which the earlier one's first row falls. It may be negative.
    """

    def __init__(self, probes: str, count: int, own: Prints) -> None:
        rows = np.r_[0 : count : _stride(count), max(count - _LAST, 0) : count]
        self._rows, first = np.unique(rows, return_index=True)
        self._prints, self._own = np.frombuffer(b64decode(probes), "<u2")[first], own

    def agreeing(self, places: Rows) -> Rows:
        """The places at which no probe differs."""
        for row, wanted in zip(self._rows[::-1], self._prints[::-1], strict=True):
            if not len(places):
                break
            at = places + row
            places = places[(at < 0) | (at >= len(self._own)) | (self._own.take(at, mode="clip") == wanted)]
        return places

    def evidence(self, place: int) -> int:
        """How many different probes fall into this file."""
        return len(set(self._prints[slice(*self._within(place))].tolist()))

    def search(self) -> tuple[list[int], bool]:
        """Up to two convincing places, and whether there is any at which much or the very end agrees."""
        found: set[int] = set()
        seems = bool(len(self.agreeing(np.arange(min(CONVINCING, len(self._own))) - self._rows[-1])))
        # The probes that fall into this file follow one another, so one of these is among them.
        anchors = list(zip(self._rows[::-CONVINCING], self._prints[::-CONVINCING], strict=True))
        for start in range(0, len(self._own), _PIECE):
            for row, wanted in anchors:
                places = np.flatnonzero(self._own[start : start + _PIECE] == wanted) + start - row
                first, end = self._within(places := self.agreeing(places))
                places, kinds = (
                    places[end - first >= CONVINCING],
                    (first * 256 + end)[end - first >= CONVINCING],
                )
                seems |= bool(len(places))
                for kind in np.unique(kinds):
                    alike = places[kinds == kind][:2].tolist()
                    found.update(alike if self.evidence(alike[0]) >= CONVINCING else ())
                if len(found) > 1:
                    return sorted(found)[:2], True
        return list(found), seems

    def _within(self, places: Rows | int) -> Rows:
        return np.searchsorted(self._rows, np.array([-places, len(self._own) - places]))
