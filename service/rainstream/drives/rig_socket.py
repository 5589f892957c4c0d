"""A rig's socket: one task reads credit, one sends samples, and one talks to the store."""

import asyncio
import logging
from contextlib import suppress

from pydantic import TypeAdapter
from starlette.websockets import WebSocket, WebSocketDisconnect

from rainstream.drives.feed import Feed, feed_of
from rainstream.drives.flow import COMMANDS, Command, ControllerMessage, Flow, Start
from rainstream.drives.permit import LOOK_SECONDS, Permit
from rainstream.errors import ServiceError
from rainstream.web import metrics
from rainstream.web.liveness import link_of
from rainstream.web.sockets import conversation, first_message, message, receive, say, send
from rainstream.web.worker import shutting_down
from rainstream.wire import LEAD_IN, OFFSET

log = logging.getLogger(__name__)

_START = TypeAdapter(Start)
_MESSAGE: TypeAdapter[ControllerMessage] = TypeAdapter(ControllerMessage)
# How long a stopped drive waits for the rig to acknowledge what it still had.
_LAST_ACK_SECONDS = 2


async def serve_rig(socket: WebSocket, id: str) -> None:
    async with conversation(socket, "drive") as worker:
        start = await first_message(socket, worker, _START, "a start message")
        async with feed_of(worker, id, start) as feed:
            offset, description = feed.ahead.signal.offset, feed.ahead.description
            log.info("rig connected", extra={"drive": id, "controller": start.controller, "offset": offset})
            facts = {name: description[name] for name in ("samples", "estimated", "min", "max", "unit")}
            rate = description["waveform"] and description["waveform"]["sample_rate"]
            await say(socket, "ready", offset=offset, lead_in=feed.lead_in.size, sample_rate=rate, **facts)
            await _Pump(socket, feed, Flow(offset, start.credit, feed.lead_in.size)).run()


class _Pump:
    def __init__(self, socket: WebSocket, feed: Feed, flow: Flow) -> None:
        self._socket, self._feed, self._flow = socket, feed, flow
        self._news = asyncio.Event()
        self._permit = Permit(feed, flow, self._news.set)
        self._told = "resumed"  # The last of paused, resumed, stopped and end that the controller has had.

    async def run(self) -> None:
        reading, renewing = asyncio.create_task(self._read()), asyncio.create_task(self._permit.renew())
        for task in (reading, renewing):
            task.add_done_callback(lambda _: self._news.set())
        try:
            try:
                await self._feed_rig(reading, renewing)
            except WebSocketDisconnect:
                await asyncio.wait([reading], timeout=1)  # The rig's last word may still have come.
            except ServiceError:
                await self._permit.settle(renewing)
                raise
            await self._permit.settle(renewing)
        finally:
            for task in (reading, renewing):
                if not task.cancel():
                    task.exception()

    async def _feed_rig(self, *helpers: asyncio.Task[None]) -> None:
        permit, flow, signal = self._permit, self._flow, self._feed.ahead.signal
        loop, give_up = asyncio.get_running_loop(), float("inf")
        while True:
            if not signal.finished and flow.allowance(permit.command, signal):
                await permit.confirm()
            self._news.clear()
            for task in helpers:
                if task.done():
                    task.result()
            if self._feed.worker.stopping.is_set():
                raise shutting_down()
            command = permit.command
            if signal.finished:
                await self._tell("end")
            elif flow.halted(command, signal):
                if permit.stored:
                    await self._tell("paused" if command == "pause" else "stopped")
                    if command == "stop":
                        give_up = min(give_up, loop.time() + _LAST_ACK_SECONDS)
            elif permit.valid:
                await self._tell("resumed")
                if samples := flow.allowance(command, signal):
                    await self._send(samples)
                    await asyncio.sleep(0)  # A rig with much credit takes turns with the others.
                    continue
            if self._told in ("end", "stopped") and (flow.acknowledged == flow.sent or loop.time() > give_up):
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_SECONDS):
                    await self._news.wait()

    async def _send(self, samples: int) -> None:
        feed, flow = self._feed, self._flow
        if flow.lead_in:
            offset, block = LEAD_IN, feed.lead_in[-flow.lead_in :][:samples]
        else:
            offset, block = flow.sent, await feed.ahead.take(samples)
        flow.send(block.size)
        self._expect_silence(block.size)
        await send(self._socket, OFFSET.pack(offset) + block.astype("<f4", copy=False).tobytes())
        metrics.tally("samples", block.size)

    def _expect_silence(self, samples: int) -> None:
        """A rig that reads as it plays answers no ping until it has played what came before."""
        if waveform := self._feed.ahead.description["waveform"]:
            link, now, flow = link_of(self._socket), asyncio.get_running_loop().time(), self._flow
            unplayed = flow.sent - flow.acknowledged + self._feed.lead_in.size
            link.busy_until = min(
                max(link.busy_until, now) + samples / waveform["sample_rate"],
                now + unplayed / waveform["sample_rate"],
            )

    async def _tell(self, news: str) -> None:
        if news != self._told:
            self._told = news
            await say(self._socket, news, offset=self._flow.sent)

    async def _read(self) -> None:
        while True:
            heard = message(_MESSAGE, await receive(self._socket), "credit, ack, pause, resume or stop")
            if isinstance(heard, Command):
                self._permit.order(COMMANDS[heard.type])
            else:
                self._flow.receive(heard)
                self._expect_silence(0)
            # A block asks by itself, and a position is stored with the next round.
            if isinstance(heard, Command) or self._flow.acknowledged == self._flow.sent:
                self._permit.ask_soon()
            self._news.set()
