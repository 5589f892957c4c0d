"""The store as a whole, and the checks made on it at start."""

from rainstream.errors import ServiceError
from rainstream.limits import Limits
from rainstream.store.channels import ChannelStore
from rainstream.store.connection import Connection
from rainstream.store.drives import DriveStore
from rainstream.store.records import COUNT, FORMAT, FORMAT_KEY, Records


class Store:
    def __init__(self, connection: Connection, limits: Limits) -> None:
        self.connection = connection
        self.channels = ChannelStore(connection, limits.channels)
        self.counts = Records(connection, COUNT, limits.counts)
        self.drives = DriveStore(connection, limits.drives)


async def check_format(connection: Connection, mark: bool = False) -> None:
    """Refuse a store of another format. With `mark`, an unmarked store gets ours."""
    found = await connection.command("GET", FORMAT_KEY)
    if found is None and mark:
        await connection.command("SETNX", FORMAT_KEY, FORMAT)
    elif found not in (None, FORMAT):
        version = found.decode(errors="replace")
        detail = (
            f"the store has format {version}, and this release reads {FORMAT.decode()}; upgrade Rainstream"
        )
        raise ServiceError("unknown_format", detail)


async def durability_warnings(connection: Connection) -> list[str]:
    """The ways in which this Redis could lose what the service has acknowledged."""
    warnings = set()
    for memory in await connection.on_every_primary("INFO", "memory"):
        # Our keys never expire, so the volatile-* policies leave them alone.
        if (policy := (memory or {}).get("maxmemory_policy", "")).startswith("allkeys"):
            warnings.add(f"Redis may evict counts (maxmemory-policy {policy}); set noeviction")
    for persistence in await connection.on_every_primary("INFO", "persistence"):
        if not (persistence or {}).get("aof_enabled"):
            warnings.add(
                "Redis does not persist every commit, and loses some on a restart; set appendonly yes"
            )
    for config in await connection.on_every_primary("CONFIG GET", "appendfsync"):
        if (fsync := (config or {}).get("appendfsync", "unknown")) != "always":
            warnings.add(
                f"a power cut can lose the latest commits (appendfsync {fsync}); set appendfsync always"
            )
    return sorted(warnings)
