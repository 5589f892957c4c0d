"""The channels of a socket, as the columns of its rows: what each makes of a sample.

The channels that the logger names come first. The combined ones follow, each after its inputs.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream_kernels.combining.sums import Sums
from rainstream_kernels.counting.digest import RULES, digest, loads_of, rule_of


def _rule(ledger: Ledger) -> tuple[float, ...]:
    extends = ledger.settings.out_of_range == "extend"
    return rule_of(ledger.settings.checked, ledger.counter().grid if extends else None)


class Columns:
    def __init__(self, ledgers: Sequence[Ledger]) -> None:
        self._ids = [ledger.id for ledger in ledgers]
        self._rules = np.array([_rule(ledger) for ledger in ledgers], dtype=RULES)
        missing = [ledger.settings.missing_values or [] for ledger in ledgers]
        self._sentinels = np.full((len(ledgers), max(map(len, missing))), np.nan)
        for row, values in zip(self._sentinels, missing, strict=True):
            row[: len(values)] = values
        self.rejects = [c for c, ledger in enumerate(ledgers) if ledger.settings.out_of_range == "reject"]
        self.named = sum(not ledger.settings.combine for ledger in ledgers)
        self._stages = _stages(ledgers, self.named)

    def check(self, rows: NDArray[Any], offset: int) -> None:
        """Refuse the rows, which start at `offset`, if a channel rejects one of their loads."""
        rules = self._rules[self.rejects]
        loads = loads_of(rows[:, self.rejects], rules, self._sentinels[self.rejects])
        if (beyond := (loads < rules["lower"]) | (loads > rules["upper"])).any():
            row, column = (int(index) for index in np.unravel_index(beyond.argmax(), beyond.shape))
            channel, rule = self._ids[self.rejects[column]], rules[column]
            detail = f"row {offset + row} of {channel!r} is {loads[row, column]}, "
            detail += f"beyond its grid from {rule['lower']} to {rule['upper']}"
            raise ServiceError("out_of_range", detail, channel=channel, row=offset + row)

    def digest(self, rows: NDArray[Any], combined: bool = True) -> bytes:
        """Without `combined`, the rows are missing in the combined channels."""
        if not self._stages:
            return digest(rows, self._rules, self._sentinels)
        digests, loads, samples = [], np.empty((0, len(rows))), rows
        for columns, inputs, sums in self._stages:
            rules, sentinels = self._rules[columns], self._sentinels[columns]
            digests.append((len(rules), digest(samples, rules, sentinels)))
            if sums and not combined:
                return _side_by_side([*digests, _no_samples(len(self._ids) - self.named)])
            if sums:
                # In this order in memory, numpy's inner loops run along the rows.
                own = loads_of(samples.T[inputs].T, rules[inputs], sentinels[inputs]).T
                loads = np.concatenate([loads, own]) if len(loads) else own
                samples = sums.of(loads)
        return _side_by_side(digests)

    def start_window(self) -> None:
        """An automatic grid starts anew in each window, and then needs finer digests."""
        automatic = self._rules["width"] == 0
        self._rules["lowest"][automatic], self._rules["highest"][automatic] = math.inf, -math.inf


def _stages(ledgers: Sequence[Ledger], named: int) -> list[tuple[slice, list[int], Sums | None]]:
    """Columns that are digested together, which of them are inputs, and the sums that give the next ones."""
    if named == len(ledgers):
        return []
    needed = {id for ledger in ledgers for id in ledger.settings.combine or ()}
    stages, places, start, end = [], dict[str, int](), 0, named
    while start < end:
        inputs = [column - start for column in range(start, end) if ledgers[column].id in needed]
        for column in inputs:
            places[ledgers[start + column].id] = len(places)
        sums = []
        for terms in (ledger.settings.combine or {} for ledger in ledgers[end:]):
            if not terms.keys() <= places.keys():
                break
            sums.append([(places[id], factor) for id, factor in terms.items()])
        stages.append((slice(start, end), inputs, Sums(sums) if sums else None))
        start, end = end, end + len(sums)
    return stages


def _no_samples(channels: int) -> tuple[int, bytes]:
    return channels, bytes(4 * channels + 4)


def _side_by_side(digests: Sequence[tuple[int, bytes]]) -> bytes:
    """One block from those of some channels each. `counting.digested` describes a block."""
    sizes = [np.diff(np.frombuffer(block, "<u4", channels + 1)) for channels, block in digests]
    bounds = np.concatenate([[0], *sizes]).cumsum().astype("<u4")
    return b"".join([bounds.tobytes(), *(memoryview(block)[4 * n + 4 :] for n, block in digests)])
