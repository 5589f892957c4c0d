"""The driver's client for a URL: one Redis, a Sentinel set or a cluster."""

import re
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import exceptions
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from rainstream.errors import ServiceError, SetupError

CONNECTIONS = 64
_OLDEST_VERSION = 7  # Older ones reject a script's `#!lua` line.


class UnusableError(ServiceError):
    """This Redis will not serve until someone changes it or the URL, so a start need not wait for it."""

    def __init__(self, detail: str) -> None:
        super().__init__("store_unavailable", detail)


def public_address(url: str) -> str:
    """The URL without its credentials and options."""
    scheme, _, rest = url.partition("://")
    credentials, _, address = rest.rpartition("@")
    # With a ? before the @, either side of the @ may belong to a password.
    return f"{scheme}://{address.partition('?')[0]}" if rest and "?" not in credentials else "the given URL"


def single_client(url: str) -> tuple[Any, list[Any]]:
    """A client of one server, and those of its sentinels. Nothing is connected yet."""
    try:
        client, sentinels = _through_sentinels(url) or (Redis.from_url(url, **_options()), [])
        if client.connection_pool.connection_kwargs.get("decode_responses"):
            raise TypeError("keyword argument 'decode_responses'")
        client.connection_pool.make_connection()  # Only this shows whether the driver knows the options.
    except (TypeError, ValueError, exceptions.RedisError) as error:
        if named := re.search(r"(?:keyword argument|Invalid value for) '([a-z_]+)'", str(error)):
            raise SetupError(
                f"the option {named[1]} of the Redis URL is unknown, or its value is wrong"
            ) from None
        forms = "redis://, rediss://, unix://, redis+sentinel:// or rediss+sentinel://"
        raise SetupError(f"{public_address(url)} is no Redis URL of the form {forms}") from None
    return client, sentinels


def cluster_client(url: str) -> Any:
    """It remembers the URL's name, through which it finds a cluster whose nodes have all moved."""
    try:
        return RedisCluster.from_url(url, dynamic_startup_nodes=False, **_options())
    except (TypeError, exceptions.RedisClusterException) as error:
        raise UnusableError(f"the Redis URL does not suit a cluster: {error}") from None


async def check_server(client: Any) -> str:
    """Refuse a Redis that is too old, and return its mode, such as "cluster"."""
    try:
        words = await client.execute_command("HELLO", 2)  # Unlike INFO, it is open to every user.
    except exceptions.ResponseError as error:
        if "unknown command" not in str(error):
            raise
        words = [b"version", b"5 or older"]
    facts = dict(zip(words[::2], words[1::2], strict=True))
    version = facts[b"version"].decode()
    if (major := re.match(r"\d+", version)) and int(major[0]) < _OLDEST_VERSION:
        raise UnusableError(
            f"it is Redis {version}, and Rainstream needs {_OLDEST_VERSION}.0 or newer, or Valkey"
        )
    return str(facts.get(b"mode", b"").decode())


def _options() -> dict[str, Any]:
    timeouts = {"socket_timeout": None, "socket_connect_timeout": 1}
    return {"retry": Retry(NoBackoff(), 0), "protocol": 2, "max_connections": 2 * CONNECTIONS, **timeouts}


def _through_sentinels(url: str) -> tuple[Any, list[Any]] | None:
    parts = urlsplit(url)
    scheme, _, kind = parts.scheme.partition("+")
    if kind != "sentinel":
        return None
    credentials, _, hosts = parts.netloc.rpartition("@")
    name, _, database = parts.path.strip("/").partition("/")
    if not name:
        raise ValueError("no service name")
    options: dict[str, Any] = dict(parse_url(f"{scheme}://{credentials}@-/{database}?{parts.query}"))
    for unused in ("host", "connection_class"):
        options.pop(unused, None)
    tls = {key: value for key, value in options.items() if key.startswith("ssl")} | {
        "ssl": scheme == "rediss"
    }
    login = {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
    sentinel: Any = Sentinel(
        [(address.hostname or "localhost", address.port or 26379) for address in addresses],
        sentinel_kwargs={**login, **tls, **_options(), "socket_timeout": 1},
    )
    return sentinel.master_for(unquote(name), **_options() | options | tls), list(sentinel.sentinels)
