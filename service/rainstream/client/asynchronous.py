"""The asyncio client."""

import json
import os
from collections.abc import AsyncGenerator, AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager
from typing import Any, Self, Unpack

import httpx

from rainstream.client.address import Address, http_refusal, refusal
from rainstream.client.calls import Calls, Request, path_of
from rainstream.client.logger import AsyncLogger, LoggerOptions
from rainstream.client.rig import AsyncRig, RigOptions
from rainstream.whole_file import whole_file

Document = dict[str, Any]


class AsyncClient(
    Calls[Coroutine[Any, Any, Document], Coroutine[Any, Any, list[Document]], Coroutine[Any, Any, bytes]]
):
    """`url` and `token` default to RAINSTREAM_URL and RAINSTREAM_TOKEN. Refusals raise `ServiceError`.

    `ca_file` holds the certificates to trust for https. `timeout` is in seconds, for each REST call.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        ca_file: str | None = None,
        timeout: float = 120,
    ) -> None:
        self._address = address = Address(url, token, ca_file)
        self._http = httpx.AsyncClient(
            base_url=address.url,
            headers=address.headers,
            verify=address.tls or False,  # Without https there is nothing to verify.
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            limits=httpx.Limits(max_connections=100, keepalive_expiry=2),
            trust_env=not address.local,
        )

    @property
    def url(self) -> str:
        """The service's address."""
        return self._address.url

    def logger(self, channels: str | Sequence[str], **options: Unpack[LoggerOptions]) -> AsyncLogger:
        """Make a logger for one channel or several. `help(AsyncLogger)` explains the `options`."""
        return AsyncLogger(self._address, channels, **options)

    def rig(self, drive: str, **options: Unpack[RigOptions]) -> AsyncRig:
        """Make a controller of the drive with this id. `help(AsyncRig)` explains the `options`."""
        return AsyncRig(self._address, drive, **options)

    async def events(self, channel: str, **query: Any) -> AsyncGenerator[Document]:
        """The channel's status and count document: at once, and whenever it has changed."""
        async with self._answer(Request("GET", path_of("channel", channel, "events"), query)) as response:
            name = ""
            async for line in response.aiter_lines():
                field, _, value = line.partition(": ")
                if field == "event":
                    name = value
                elif field == "data":
                    if name != "count":
                        raise refusal(json.loads(value))
                    yield json.loads(value)
        raise self._address.unreachable(EOFError("the service ended the events"))

    async def close(self) -> None:
        """Close the connections of the REST calls."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @asynccontextmanager
    async def _answer(self, request: Request) -> AsyncIterator[httpx.Response]:
        try:
            async with self._http.stream(**request.arguments()) as response:
                if not response.is_success:
                    raise http_refusal(response.status_code, await response.aread())
                yield response
        except httpx.TransportError as error:
            raise self._address.unreachable(error) from None

    async def _bytes(self, request: Request) -> bytes:
        async with self._answer(request) as response:
            return await response.aread()

    async def _json(self, request: Request) -> Document:
        content = await self._bytes(request)
        try:
            return dict(json.loads(content or b"{}"))
        except (ValueError, TypeError):
            raise http_refusal(200, b"") from None

    async def _items(self, path: str) -> list[Document]:
        items, after = [], None
        while True:
            page = await self._json(Request("GET", path, {"after": after, "limit": 500}))
            items += page["items"]
            if (after := page["next"]) is None:
                return items

    async def _save(self, request: Request, file: str | os.PathLike[str]) -> Document:
        async with self._answer(request) as response:
            with whole_file(file) as output:
                written = sum([output.write(chunk) async for chunk in response.aiter_bytes()])
        return {"bytes": written, "warning": response.headers.get("Rainstream-Warning")}
