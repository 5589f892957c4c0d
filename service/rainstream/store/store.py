"""The store as a whole, and the checks made on it at start."""

from rainstream.errors import ServiceError
from rainstream.limits import Limits
from rainstream.store.channel_records import ChannelStore
from rainstream.store.connection import Connection
from rainstream.store.drives import DriveStore
from rainstream.store.records import COUNT, FORMAT, FORMAT_KEY, FORMATS, SET, Records


class Store:
    def __init__(self, connection: Connection, limits: Limits) -> None:
        self.connection = connection
        self.channels = ChannelStore(connection, limits)
        self.counts = Records(connection, COUNT, limits.counts)
        self.sets = Records(connection, SET, limits.sets)
        self.drives = DriveStore(connection, limits.drives)


async def check_format(connection: Connection, mark: bool = False) -> None:
    """Refuse a store of a newer format. With `mark` it gets ours, and earlier releases then refuse it."""
    found = await connection.command("GET", FORMAT_KEY)
    if found not in (None, *FORMATS):
        version = found.decode(errors="replace")
        detail = (
            f"the store has format {version}, and this release reads {FORMAT.decode()}; upgrade Rainstream"
        )
        raise ServiceError("unknown_format", detail)
    if mark and found != FORMAT:
        await connection.command("SET", FORMAT_KEY, FORMAT)


async def durability_warnings(connection: Connection) -> list[str]:
    """The ways in which this Redis could lose what the service has acknowledged."""
    warnings = set()
    questions = ("INFO", "memory"), ("INFO", "persistence"), ("CONFIG GET", "*appendfsync*")
    answers = [await connection.on_every_primary(*question) for question in questions]
    for memory, persistence, config in zip(*answers, strict=False):
        if not memory or not persistence:
            warnings.add(
                "Redis refuses INFO; check that it has noeviction, appendonly and appendfsync always"
            )
            continue
        # Our keys never expire, so the volatile-* policies leave them alone.
        if (policy := memory.get("maxmemory_policy", "")).startswith("allkeys"):
            warnings.add(f"Redis may evict counts (maxmemory-policy {policy}); set noeviction")
        power_cut = "a power cut can lose the latest commits"
        if not persistence.get("aof_enabled"):
            warnings.add("Redis does not persist every commit, and a restart loses some; set appendonly yes")
        elif not config:
            warnings.add("Redis refuses CONFIG GET; check that appendfsync is always")
        elif (fsync := config.get("appendfsync")) != "always":
            warnings.add(f"{power_cut} (appendfsync {fsync}); set appendfsync always")
        elif config.get("no-appendfsync-on-rewrite") == "yes":
            warnings.add(f"{power_cut} while Redis rewrites its log; set no-appendfsync-on-rewrite no")
    return sorted(warnings)
