"""The text messages of a logger."""

from typing import Literal

from pydantic import Field, field_validator

from rainstream.ledger.clock import SampleRate, Time, microseconds
from rainstream.ledger.ledger import Stream
from rainstream.limits import CHANNELS_PER_SOCKET, CURSOR_CHARACTERS
from rainstream.schema import Body, Id, Offset, StreamName
from rainstream.wire import Dtype


class Hello(Body):
    type: Literal["hello"]
    stream: StreamName
    channels: list[Id] = Field(min_length=1, max_length=CHANNELS_PER_SOCKET)
    dtype: Dtype = "f32"
    take_over: bool = False
    name: StreamName | None = None
    sample_rate: SampleRate | None = None
    start_time: Time | None = None

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: list[str]) -> list[str]:
        if len(set(channels)) < len(channels):
            raise ValueError("a channel is named twice")
        return channels

    @property
    def recording(self) -> Stream:
        start = microseconds(self.start_time) if self.start_time else None
        return Stream(self.stream, self.name, self.sample_rate, start)


class Skip(Body):
    type: Literal["skip"]
    offset: Offset


class Cursor(Body):
    type: Literal["cursor"]
    cursor: str = Field(min_length=1, max_length=CURSOR_CHARACTERS)
