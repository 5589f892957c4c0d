"""Why a combined channel is not being fed."""

from typing import NamedTuple

from rainstream.ledger.combination import Origin
from rainstream.ledger.ledger import Ledger
from rainstream.limits import COMBINED_PER_SOCKET
from rainstream.store.channel_records import ChannelStore


class NotFed(NamedTuple):
    """`idle` means that nothing is amiss: its inputs get no samples either."""

    reason: str
    idle: bool = False


class Inputs:
    """Reads each input once, however many channels are asked about."""

    def __init__(self, store: ChannelStore) -> None:
        self._store, self._read = store, dict[str, Ledger | None]()

    async def not_fed(self, ledger: Ledger) -> NotFed | None:
        """None for a plain channel, and for one that a socket feeds now."""
        if not (ids := ledger.settings.combine) or ledger.activity.held:
            return None
        if unread := [id for id in ids if id not in self._read]:
            found = await self._store.ledgers(unread, total_only=True, listed=True)
            self._read |= dict.fromkeys(unread) | {each.id: each for each in found}
        if gone := [id for id in ids if not self._read[id]]:
            return NotFed(f"Its input {gone[0]!r} was deleted. Make that channel again to feed this one.")
        return _not_fed(ledger, [input for id in ids if (input := self._read[id])])


def _not_fed(ledger: Ledger, inputs: list[Ledger]) -> NotFed:
    origin = Origin.read(ledger)
    for other in origin.other_units(inputs):
        return NotFed(
            f"Its input {other.id!r} was made again in {other.settings.unit!r}, "
            f"but its factor is for {origin.units[other.id]!r}."
        )
    if connected := [each for each in inputs if each.activity.held]:
        first = connected[0]
        for other in inputs:
            if not other.activity.held or other.journal != first.journal:
                return NotFed(f"The socket that carries {first.id!r} does not carry its input {other.id!r}.")
        return NotFed(
            "It is fed from its logger's next connection on: the present one began before it was made, or "
            f"had no room for it (a socket feeds up to {COMBINED_PER_SOCKET} combined channels)."
        )
    latest = max(inputs, key=lambda each: each.updated)
    if latest.updated > max(ledger.updated, origin.made):
        return NotFed(
            f"The last samples of its input {latest.id!r} did not reach it: they came without its other "
            "inputs, or on a connection that began before it was made."
        )
    return NotFed("No logger is connected to its inputs.", idle=True)
