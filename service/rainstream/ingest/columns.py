"""The channels of a socket, as the columns of its rows: what each makes of a sample."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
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

    def digest(self, rows: NDArray[Any]) -> bytes:
        return digest(rows, self._rules, self._sentinels)

    def start_window(self) -> None:
        """An automatic grid starts anew in each window, and then needs finer digests."""
        automatic = self._rules["width"] == 0
        self._rules["lowest"][automatic], self._rules["highest"][automatic] = math.inf, -math.inf
