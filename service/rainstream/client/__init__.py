"""The Python client, blocking and asyncio. It loads neither numba nor the server."""

from rainstream.client.asynchronous import AsyncClient
from rainstream.client.blocking import Client, Logger, Rig
from rainstream.client.logger import AsyncLogger
from rainstream.client.rig import AsyncRig
from rainstream.errors import ServiceError

__all__ = ["AsyncClient", "AsyncLogger", "AsyncRig", "Client", "Logger", "Rig", "ServiceError"]
