"""Commands that run the service and look after its data."""

import sys
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from rainstream.cli.options import Json, grouped
from rainstream.cli.output import progress, report
from rainstream.errors import SetupError

if TYPE_CHECKING:
    from rainstream.store.connection import Connection


def setting(name: str, help: str, **more: Any) -> Any:
    """An option that is also the variable RAINSTREAM_NAME."""
    return Option(f"--{name}", envvar=f"RAINSTREAM_{name.upper().replace('-', '_')}", help=help, **more)


@contextmanager
def _bad_input() -> Iterator[None]:
    try:
        yield
    except SetupError as error:
        raise ValueError(str(error)) from None


@dataclass
class Storage:
    data_dir: Annotated[
        Path | None, setting("data-dir", "The embedded store's folder; the user's data folder unless given.")
    ] = None
    redis_url: Annotated[
        str | None, setting("redis-url", "Use this Redis, Sentinel set or cluster instead.")
    ] = None

    def url(self) -> str:
        """The Redis URL, checked, or nothing for the embedded store."""
        from rainstream.store.clients import single_client

        if self.redis_url:
            with _bad_input():
                single_client(self.redis_url)
        return self.redis_url or ""

    def folder(self) -> Path:
        from platformdirs import user_data_path

        return self.data_dir or user_data_path("rainstream", appauthor=False)


@grouped
def serve(
    storage: Storage,
    host: Annotated[str, setting("host", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, setting("port", "0 takes a free one.", min=0, max=65535)] = 8000,
    workers: Annotated[int, setting("workers", "Processes.", min=1, max=256)] = 1,
    rig_processes: Annotated[
        int,
        setting("rig-processes", "Processes for rigs alone; with 0 the workers serve them.", min=0, max=256),
    ] = 1,
    token: Annotated[str | None, setting("token", "An admin token.")] = None,
    scoped_token: Annotated[
        list[str] | None, setting("scoped-token", "Such as read+drive:SECRET. May be repeated.")
    ] = None,
    open_to_anyone: Annotated[
        bool, setting("open-to-anyone", "Listen beyond loopback with no token.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, setting("allow-host", "A name that clients use for the service.")
    ] = None,
    allow_origin: Annotated[
        list[str] | None, setting("allow-origin", "A web site whose pages may use it.")
    ] = None,
    tls_cert: Annotated[str | None, setting("tls-cert", "Serve https and wss with this certificate.")] = None,
    tls_key: Annotated[str | None, setting("tls-key", "The certificate's key.")] = None,
    wait_replicas: Annotated[
        int, setting("wait-replicas", "Acknowledge once so many replicas have a commit.", min=0)
    ] = 0,
    limit: Annotated[
        list[str] | None, setting("limit", "NAME=VALUE, such as channels=500000. May be repeated.")
    ] = None,
    log_format: Annotated[
        Literal["json", "text"] | None, setting("log-format", "Text on a terminal, else JSON.")
    ] = None,
    log_level: Annotated[
        Literal["debug", "info", "warning"], setting("log-level", "debug adds every read.")
    ] = "info",
) -> None:
    """Run the service."""
    from rainstream.limits import Limits
    from rainstream.server.run import serve
    from rainstream.web.config import Config, parse_tokens

    with _bad_input():
        tokens, limits = parse_tokens(token, scoped_token or ()), Limits.parse(limit or ())
    config = Config(
        host=host,
        port=port,
        workers=workers,
        rig_processes=rig_processes,
        redis_url=storage.url(),
        wait_replicas=wait_replicas,
        tokens=tokens,
        open_to_anyone=open_to_anyone,
        allowed_hosts=tuple(allow_host or ()),
        allowed_origins=tuple(allow_origin or ()),
        tls_cert=tls_cert,
        tls_key=tls_key,
        limits=limits,
        log_format=log_format or ("text" if sys.stderr.isatty() else "json"),
        log_level=log_level,
    )
    serve(config, storage.folder())


@grouped
def backup(
    file: Annotated[Path, Argument(help="The file to write.")], storage: Storage, json: Json = False
) -> None:
    """Save every channel, count and drive. The service may be running."""
    from rainstream.store.backup import back_up

    if not storage.redis_url and not (storage.folder() / "appendonlydir").exists():
        raise SetupError(f"{storage.folder()} holds no store; see --data-dir and --redis-url")
    _with_store(storage, lambda connection: back_up(connection, file), json)


@grouped
def restore(
    file: Annotated[Path, Argument(help="A file from `rainstream backup`.")],
    storage: Storage,
    keep_existing: Annotated[
        bool, Option("--keep-existing", help="Restore only the ids that are missing.")
    ] = False,
    json: Json = False,
) -> None:
    """Add a backup's channels, counts and drives to a store. Nothing is overwritten."""
    from rainstream.store.backup import restore

    _with_store(storage, lambda connection: restore(connection, file, keep_existing), json)


def _with_store(
    storage: Storage, work: Callable[["Connection"], Awaitable[Counter[str]]], json: bool
) -> None:
    import asyncio

    from rainstream.store.connection import Connection
    from rainstream.store.embedded import FolderInUseError, embedded_store

    async def connected(url: str) -> Counter[str]:
        connection = Connection(url, timeout=60, embedded=not storage.redis_url)
        try:
            return await work(connection)
        finally:
            await connection.close()

    with ExitStack() as stack, progress("Copying records"):
        try:
            url = storage.url() or stack.enter_context(embedded_store(storage.folder()))
        except FolderInUseError as running:
            url = running.url
        done = asyncio.run(connected(url))
    report(
        {f"{kind}s": done[kind] for kind in ("channel", "count", "drive")},
        ["channels", "counts", "drives"],
        json,
    )


def compile() -> None:
    """Compile the kernels now, so that the first start is quick."""
    from rainstream_kernels._compile import compile_counter, compile_kernels

    with progress("Compiling the kernels"):
        compile_kernels()
        compile_counter()
