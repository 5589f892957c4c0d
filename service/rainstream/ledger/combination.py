"""What a combined channel's ledger needs beyond a plain one's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import orjson

from rainstream.ledger.ledger import Ledger


@dataclass(frozen=True)
class Origin:
    """When a combined channel was made, in the store's milliseconds, and its inputs' units then."""

    made: int
    units: dict[str, str]

    @classmethod
    def of(cls, inputs: Sequence[Ledger]) -> Self:
        made = max(max(ledger.activity.now, ledger.updated) for ledger in inputs)
        return cls(made, {ledger.id: ledger.settings.unit or "" for ledger in inputs})

    @classmethod
    def read(cls, ledger: Ledger) -> Self:
        return cls(**orjson.loads(ledger.shelves.get("", "origin")))

    def stored(self) -> bytes:
        return orjson.dumps(self)

    def other_units(self, inputs: Iterable[Ledger]) -> list[Ledger]:
        """The inputs that were made again in another unit, which the factors do not fit."""
        return [each for each in inputs if len({self.units[each.id], each.settings.unit or ""} - {""}) > 1]


def join_inputs(ledgers: Sequence[Ledger]) -> None:
    """Start each combined channel at the first row that one of its inputs lacks, and at their rate.

    The ledgers have begun one stream, and each comes after its inputs. The rows that a combination passes
    over are neither its load nor its time.
    """
    first_rows, by_id = dict[str, int](), {ledger.id: ledger for ledger in ledgers}
    for ledger in ledgers:
        position = ledger.head.position
        if not (inputs := ledger.settings.combine):
            first_rows[ledger.id] = position.offset
            continue
        first_rows[ledger.id] = first = min(first_rows[id] for id in inputs)
        if position.offset < first:
            ledger.close_part()
            position.offset = first
        of_stream = [by_id[id].head.position.rate for id in inputs]
        of_channels = [] if ledger.timing.sample_rate else [by_id[id].timing.sample_rate for id in inputs]
        position.rate = next(filter(None, [*of_stream, position.rate, *of_channels]), None)
