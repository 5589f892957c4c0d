"""Calls of one script from many sockets, sent together. Each trip to the store costs a sync of its disk."""

import asyncio
from typing import Any

from rainstream.store.connection import Call, Connection

# A call that finds the way free goes at once. Those behind it gather for this long.
_GATHER_SECONDS = 0.005
_MOST_AT_ONCE = 256


class SharedTrips:
    """If a trip fails, all of its calls do. So they must be safe to repeat."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._waiting: list[tuple[Call, asyncio.Future[Any]]] = []
        self._travelling: asyncio.Task[None] | None = None

    async def run(self, call: Call) -> Any:
        self._waiting.append((call, answer := asyncio.get_running_loop().create_future()))
        if not self._travelling or self._travelling.done():
            self._travelling = asyncio.create_task(self._travel())
        return await answer

    async def _travel(self) -> None:
        while self._waiting:
            trip, self._waiting = self._waiting[:_MOST_AT_ONCE], self._waiting[_MOST_AT_ONCE:]
            try:
                answers = await self._connection.run_all([call for call, _ in trip], durable=True)
            except Exception as error:
                answers = [error] * len(trip)
            for (_, waiter), answer in zip(trip, answers, strict=True):
                if not waiter.done():
                    waiter.set_exception(answer) if isinstance(answer, Exception) else waiter.set_result(
                        answer
                    )
            if 0 < len(self._waiting) < _MOST_AT_ONCE or len(trip) > 1:
                await asyncio.sleep(_GATHER_SECONDS)
