"""A rig: blocks of a drive come out, and count as played once the next one is asked for."""

import uuid
from typing import Any, Self, TypedDict
from urllib.parse import quote

from rainstream.client.address import Address
from rainstream.client.inbox import Block, Inbox
from rainstream.client.link import Link
from rainstream.errors import ServiceError


class RigOptions(TypedDict, total=False):
    """offset: where to start; the last acknowledged sample unless given.
    level: the load at which the rig is parked. The first blocks then lead it in.
    block: the most samples in a block.
    buffer: samples fetched ahead, which bridge a lost connection.
    auto_ack: with False, only `played` acknowledges, for a rig that queues blocks before it plays them.
    take_over: cut off another controller.
    connect_timeout: seconds to try for the first connection.
    give_up_after: seconds to try for a lost one; None is for ever.
    silence_seconds: a connection on which nothing has come for so long is taken for lost.
    """

    offset: int | None
    level: float | None
    block: int
    buffer: int
    auto_ack: bool
    take_over: bool
    connect_timeout: float
    give_up_after: float | None
    silence_seconds: float


class AsyncRig(Link):
    """Plays a `drive`. Use it in `async with`, and iterate over it for 1-D float32 blocks of loads.

    It starts at the sample `offset`, by default the last acknowledged one. If the rig is parked at the load
    `level`, the first blocks lead it in. A block has at most `block` samples, and `buffer` samples are
    fetched ahead. During a pause the next block waits. With `auto_ack` a block counts as played when the next
    is asked for; without, call `played`. `take_over` cuts off another controller.

    `connect_timeout` and `give_up_after` are the seconds to try for the first connection and for a lost one;
    None means for ever. A connection that is silent for `silence_seconds` counts as lost.
    """

    def __init__(
        self,
        address: Address,
        drive: str,
        *,
        offset: int | None = None,
        level: float | None = None,
        block: int = 1024,
        buffer: int = 16_384,
        auto_ack: bool = True,
        take_over: bool = False,
        connect_timeout: float = 5,
        give_up_after: float | None = None,
        silence_seconds: float = 20,
    ) -> None:
        super().__init__(
            address,
            f"/v1/drives/{quote(drive, safe='')}/stream",
            connect_timeout,
            give_up_after,
            silence_seconds,
        )
        if block < 1 or buffer < 1:
            raise ValueError("block and buffer must be at least 1")
        self._inbox = Inbox(offset, level, buffer)
        self._block, self._auto_ack, self._take_over, self._name = (
            block,
            auto_ack,
            take_over,
            uuid.uuid4().hex,
        )

    @property
    def offset(self) -> int:
        """The number of the next sample to be handed out. A lead-in does not move it."""
        return self._inbox.handed

    @property
    def state(self) -> str:
        """What the service last said: playing, paused, stopped or finished."""
        return self._inbox.state

    @property
    def sample_rate(self) -> float | None:
        """In Hz, or None for a drive with no waveform."""
        rate: float | None = self._inbox.ready.get("sample_rate")
        return rate

    @property
    def samples(self) -> int:
        """The drive's length, which for a long drive under a limit is an estimate."""
        return int(self._inbox.ready["samples"])

    async def played(self, offset: int) -> None:
        """Acknowledge the samples before `offset`."""
        self._inbox.has_played(int(offset))
        self._to_send.set()

    async def close(self) -> None:
        """Send the last acknowledgement and hang up. A block that was not played is sent again next time."""
        await self._shut(5)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Block:
        inbox = self._inbox
        if self._auto_ack:
            await self.played(inbox.handed)
        # Another controller may be moving the rig, so nothing more is handed out after a refusal.
        if isinstance(self._failure, ServiceError) and not self._failure.temporary and not inbox.over:
            raise self._failure
        await self._until(lambda: inbox.lead_in > 0 or inbox.received > inbox.handed or inbox.over)
        if (block := inbox.take(self._block)) is None:
            raise StopAsyncIteration
        self._to_send.set()
        return block

    async def __aenter__(self) -> Self:
        await self._open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _greeting(self) -> dict[str, Any]:
        return self._inbox.start() | {
            "controller": self._name,
            "take_over": self._take_over and not self._connections,
        }

    def _on_ready(self, ready: dict[str, Any]) -> None:
        self._inbox.resume(ready)

    def _on_message(self, message: bytes | dict[str, Any]) -> None:
        self._inbox.receive(message)

    def _next_message(self) -> str | None:
        return self._inbox.next_message()

    def _progress(self) -> int:
        return self._inbox.received

    def _complete(self) -> bool:
        return self._inbox.acknowledged_all

    def _worth_retrying(self, error: ServiceError) -> bool:
        return error.extra.get("controller") == self._name or super()._worth_retrying(error)
