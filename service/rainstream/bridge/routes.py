"""The channel of each field: making a missing one, and refusing one that would give a wrong count."""

import hashlib
from collections.abc import Sequence
from typing import Any

from rainstream.bridge.mapping import Rule
from rainstream.bridge.payloads import Reading
from rainstream.client import AsyncClient, ServiceError
from rainstream.names import unit_spelling

_MOST_LAYOUTS = 10_000

# The column of each channel, and why each other field is refused.
Route = tuple[dict[str, int], list[str]]


class Routes:
    """With no client nothing is made, and every channel is taken to be missing."""

    def __init__(self, client: AsyncClient | None, rules: Sequence[Rule], stream: str, most: int) -> None:
        self._client, self._rules, self._stream, self._most = client, rules, stream, most
        self._known: dict[tuple[Any, ...], Route] = {}
        self._owners: dict[str, tuple[str, str]] = {}
        self.units: dict[str, str] = {}

    def stream_of(self, topic: str) -> str:
        whole = f"{self._stream}:{topic}"
        return whole if len(whole) <= 256 else whole[:224] + hashlib.sha256(whole.encode()).hexdigest()[:32]

    async def of(self, topic: str, rule: Rule, reading: Reading) -> Route:
        key = topic, reading.fields, reading.units
        if key not in self._known:
            columns, refusals = {}, []
            for column, (field, unit) in enumerate(zip(reading.fields, reading.units, strict=True)):
                try:
                    columns[await self._channel(topic, rule, field, unit)] = column
                except ValueError as error:
                    refusals.append(f"the field {field[:60]!r} is not counted: {error}")
            if len(self._known) >= _MOST_LAYOUTS or (refusals and len(self._known) >= _MOST_LAYOUTS / 10):
                return columns, refusals
            self._known[key] = columns, refusals
        return self._known[key]

    async def _channel(self, topic: str, rule: Rule, field: str, unit: str) -> str:
        id, unit = rule.target(topic, field, unit)
        if len(id) > 128:
            raise ValueError("its id would have more than 128 characters")
        if id not in self._owners:
            status = await self._status(id) or await self._make(id, unit, rule)
            self._check(status, topic)
            if self._client and rule.window and not status.get("window"):
                await self._client.set_timing(id, window=rule.window)
            # A channel that scales its samples has the unit of the result.
            scaled = (status.get("scale", 1), status.get("bias", 0)) != (1, 0)
            self._owners[id], self.units[id] = (topic, field), "" if scaled else status["unit"]
        if (owner := self._owners[id]) != (topic, field):
            raise ValueError(_taken(id, f"{owner[1][:60]!r} of {owner[0][:200]}"))
        if unit and self.units[id] and unit_spelling(unit) != unit_spelling(self.units[id]):
            problem = f"it is in {unit}, but the channel {id!r} is in {self.units[id]}"
            raise ValueError(f"{problem}; give it another channel or its unit in a --mapping")
        return id

    async def _status(self, id: str) -> dict[str, Any] | None:
        try:  # This changes nothing, and unlike reading the channel it is open to a logger's token.
            return await self._client.set_timing(id) if self._client else None
        except ServiceError as error:
            if error.code == "unknown_channel":
                return None
            raise

    async def _make(self, id: str, unit: str, rule: Rule) -> dict[str, Any]:
        if len(self._owners) >= self._most:
            raise ValueError(f"there is no channel {id!r}, and --max-channels {self._most} is reached")
        if not self._client:
            return {"id": id, "unit": unit}
        try:
            return await self._client.create_channel(id, unit=unit, window=rule.window)
        except ServiceError as error:
            if error.code in ("limit_reached", "invalid"):
                raise ValueError(error.detail) from None
            raise

    def _check(self, status: dict[str, Any], topic: str) -> None:
        id, last = status["id"], status.get("stream") or ""
        if status.get("combine"):
            raise ValueError(f"{id!r} is a combined channel, and takes no samples of its own")
        if status.get("out_of_range") == "reject":
            raise ValueError(
                f"the channel {id!r} rejects loads outside its grid, which would stop the bridge"
            )
        # After a restart, a channel still belongs to the station that had it.
        other = last.removeprefix(f"{self._stream}:")
        if last not in (other, self.stream_of(topic)) and any(rule.matches(other) for rule in self._rules):
            raise ValueError(_taken(id, other))


def _taken(id: str, owner: str) -> str:
    return f"the channel {id!r} takes {owner}; tell them apart with a --prefix such as {{2}}_, or a --mapping"
