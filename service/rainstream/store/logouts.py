"""The page's logins that were ended before their time, so that no worker takes their cookies again."""

import hashlib
import time

from rainstream.errors import ServiceError
from rainstream.store.connection import Call, Connection

_KEY, _MOST = "rs:logouts", 100_000


async def log_out(connection: Connection, cookie: str, expiry: int) -> None:
    if not await connection.run(Call("log_out", [_KEY], [_digest(cookie), expiry, int(time.time()), _MOST])):
        raise ServiceError(
            "limit_reached", f"{_MOST} logins were ended this week; change the token to end all"
        )


async def is_logged_out(connection: Connection, cookie: str) -> bool:
    return await connection.command("ZSCORE", _KEY, _digest(cookie)) is not None


def _digest(cookie: str) -> bytes:
    return hashlib.sha256(cookie.encode()).digest()[:16]
