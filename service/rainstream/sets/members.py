"""A set as it is asked for and stored, and the combined channels that are its directions."""

from collections.abc import AsyncIterator, Sequence
from typing import Any, Self

import orjson
from pydantic import Field, field_validator

from rainstream.documents.count import About
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.ledger.selection import Selection
from rainstream.ledger.settings import NewChannel
from rainstream.rating.directions import SetFields
from rainstream.schema import Id, library_errors
from rainstream.sources.channel import about, count_of, read_channel
from rainstream.store.channel_records import ChannelStore
from rainstream.store.records import Record
from rainstream_kernels import Count

_ID_CHARACTERS = 120  # A label and its dot take up to 8 of a channel's 128.
_AT_ONCE = 64


class NewSet(SetFields):
    inputs: list[Id] = Field(min_length=2, max_length=3, description="Channels, in the order of their angles")
    channel: NewChannel = Field(
        NewChannel.model_validate({}), description="The settings of each direction's channel"
    )

    @field_validator("inputs")
    @classmethod
    def _each_once(cls, inputs: list[str]) -> list[str]:
        if len(set(inputs)) < len(inputs):
            raise ValueError("a channel is named twice")
        return inputs

    @field_validator("channel")
    @classmethod
    def _combines_nothing(cls, channel: NewChannel) -> NewChannel:
        if channel.combine:
            raise ValueError("cannot have `combine`, which the set gives")
        return channel


class ChannelSet:
    """`units` are those that the inputs had when the set was made."""

    def __init__(self, id: str, request: NewSet, units: Sequence[str]) -> None:
        if len(id) > _ID_CHARACTERS:
            raise ServiceError("invalid", f"a set's id has at most {_ID_CHARACTERS} characters", field="id")
        self.id, self.request, self._units = id, request, units
        self.directions, unit = request.build(units)
        self.unit = request.channel.unit or unit
        self.channels = {
            f"{id}.{direction.label}": dict(zip(request.inputs, direction.factors, strict=True))
            for direction in self.directions.items
        }

    @classmethod
    def of(cls, record: Record) -> Self:
        request = NewSet.model_validate_json(record.fields["request"])
        return cls(record.id, request, orjson.loads(record.fields["units"]))

    def stored(self) -> dict[str, Any]:
        return {
            "request": self.request.model_dump_json(exclude_unset=True),
            "units": orjson.dumps(self._units),
        }

    def members(self) -> dict[str, NewChannel]:
        shared = self.request.channel.model_dump(exclude_unset=True) | {"unit": self.unit}
        with library_errors(within="channel"):
            members = {
                id: NewChannel.model_validate(shared | {"combine": terms})
                for id, terms in self.channels.items()
            }
            self.request.channel.stored()
        return members

    def owns(self, ledger: Ledger) -> bool:
        """False if the direction's channel was deleted, and another was made under its id."""
        return ledger.settings.combine == self.channels[ledger.id]

    def document(self) -> dict[str, Any]:
        directions = [
            {"channel": id, "label": each.label, "angle": each.angle, "elevation": each.elevation}
            for id, each in zip(self.channels, self.directions.items, strict=True)
        ]
        return {
            "id": self.id,
            **self.request.model_dump(exclude={"channel"}),
            "channel": self.request.channel.model_dump(exclude_unset=True),
            "unit": self.unit,
            "directions": directions,
            "warnings": self.request.warnings(),
        }


async def read_members(
    store: ChannelStore, found: ChannelSet, selection: Selection
) -> AsyncIterator[tuple[Count, About]]:
    """The count of each direction. A few are read together, and so at one moment."""
    ids = list(found.channels)
    for start in range(0, len(ids), _AT_ONCE):
        some = ids[start : start + _AT_ONCE]
        ledgers = {each.id: each for each in await store.ledgers(some, total_only=True, listed=True)}
        for id in some:
            if not (ledger := ledgers.get(id)) or not found.owns(ledger):
                detail = f"the channel {id!r} of the set {found.id!r} was deleted; make the set again"
                raise ServiceError("unknown_channel", detail, channel=id)
            if selection.given:
                yield await read_channel(store, id, selection)
            else:
                yield await count_of(store, ledger, paced=True), about(ledger)
