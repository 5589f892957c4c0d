"""A controller's permit to move its rig. It is renewed beside the samples, so a slow store starves no rig."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress

from rainstream.drives.feed import Feed
from rainstream.drives.flow import Flow
from rainstream.store.disk import free_and_margin
from rainstream.store.records import drive_stopped

# How often an idle controller looks for a command, or for another controller.
LOOK_SECONDS = 0.2
# How long a block waits for the store's word.
_PROMPT_SECONDS = 0.025
# How long the store's last word holds. Another host may still reach a Redis that this one has lost, and
# take the drive over. When the embedded store is silent, nobody can.
_VALID_SECONDS, _VALID_SECONDS_EMBEDDED = 1.0, 5.0
# Each write of the position makes the store sync its disk, and holds up everything else.
_WRITE_SECONDS, _FRUGAL_SECONDS = 0.15, 2


class Permit:
    """Each round of `renew` stores the rig's position and orders, and learns the drive's command.

    `on_answer` is called after each round.
    """

    def __init__(self, feed: Feed, flow: Flow, on_answer: Callable[[], None]) -> None:
        self._feed, self._flow, self._on_answer = feed, flow, on_answer
        self._lasts = _VALID_SECONDS_EMBEDDED if feed.worker.config.data_dir else _VALID_SECONDS
        self._command = feed.first_command
        self._order: str | None = None  # What the rig has asked for, and the store does not have yet.
        self._orders = 0
        self._confirmed_at = feed.claimed_at
        self._asking_since, self._written_at = math.inf, -math.inf
        self._wanted, self._next_answer = asyncio.Event(), asyncio.Event()
        self._settling = False

    @property
    def command(self) -> str:
        """Play, pause or stop. The rig's own pause or stop holds at once, before the store has it."""
        return self._order if self._order in ("pause", "stop") and self._command != "stop" else self._command

    @property
    def stored(self) -> bool:
        return self._order is None

    @property
    def valid(self) -> bool:
        return time.monotonic() < self._confirmed_at + self._lasts

    def order(self, command: str) -> None:
        if self.command == "stop" and command != "stop":
            raise drive_stopped(self._feed.id)
        self._order, self._orders = command, self._orders + 1

    def ask_soon(self) -> None:
        self._wanted.set()

    async def confirm(self) -> None:
        """Wait for a round that begins after now, but only while the store answers promptly."""
        now = time.monotonic()
        patience = min(now, self._asking_since) + _PROMPT_SECONDS - now
        self.ask_soon()
        if patience > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await self._next_answer.wait()

    async def settle(self, renewing: asyncio.Task[None]) -> None:
        """End `renewing` after a last round, which stores the final position."""
        self._settling = True
        self.ask_soon()
        await renewing

    async def renew(self) -> None:
        """It raises if the drive has another controller now, or if the store stays away."""
        last = False
        while not last:
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_SECONDS):
                    await self._wanted.wait()
            self._wanted.clear()
            answer, self._next_answer, last = self._next_answer, asyncio.Event(), self._settling
            self._asking_since = time.monotonic()
            try:
                await self._feed.behind.follow(self._flow.acknowledged)
                await self._feed.worker.patiently(self._ask)
            except BaseException:
                self._confirmed_at = -math.inf
                self._next_answer.set()
                raise
            finally:
                self._asking_since = math.inf
                answer.set()
            self._on_answer()

    def _may_write(self) -> bool:
        """On a full disk the position is stored seldom, so that the room set aside lasts for days."""
        folder, now = self._feed.worker.config.data_dir, time.monotonic()
        if not self._settling and now < self._written_at + _WRITE_SECONDS:
            return False
        if folder and not self._settling and now < self._written_at + _FRUGAL_SECONDS:
            free, margin = free_and_margin(folder)
            if free < margin:
                return False
        self._written_at = now
        return True

    async def _ask(self) -> None:
        order, orders = self._order, self._orders
        if order:
            await self._feed.command(order)
        began = time.monotonic()
        self._command = await self._feed.advance(moved=self._may_write())
        # However late the answer is, it lets the blocks go that have waited for it.
        self._confirmed_at = max(began, time.monotonic() + _PROMPT_SECONDS - self._lasts)
        if orders == self._orders:
            self._order = None
