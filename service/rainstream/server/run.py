"""Run the service: take the port, start or check the store, and serve until a signal comes."""

import asyncio
import dataclasses
import gc
import logging
import logging.config
import os
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from uvicorn.config import STARTUP_FAILURE

from rainstream.errors import ServiceError, SetupError
from rainstream.server.processes import Workers, end_with_parent, fail_start, kept_running, start_failed
from rainstream.store.clients import UnusableError, public_address
from rainstream.store.connection import Connection
from rainstream.store.embedded import embedded_store
from rainstream.store.store import check_format, durability_warnings
from rainstream.web.config import Config
from rainstream.web.logs import log_config
from rainstream.web.rig_door import RigDoor
from rainstream.web.tls_relay import private_listener, relay, tls_context

log = logging.getLogger(__name__)

_STORE_WAIT_SECONDS = 10


@dataclass(frozen=True)
class _Factory:
    """Makes the application inside a worker, so that a supervising process never loads the kernels."""

    config: Config
    door: RigDoor | None

    def __call__(self) -> Any:
        gc.disable()  # Collecting would only slow the imports down. The application switches it on again.
        end_with_parent()
        try:
            from rainstream.server.app import create_app

            return create_app(self.config, self.door)
        except Exception:
            log.exception("a worker failed to load")
            fail_start()
            sys.exit(STARTUP_FAILURE)


def serve(config: Config, data_dir: Path) -> None:
    """With no `config.redis_url`, the embedded store keeps its data in `data_dir`."""
    logging.config.dictConfig(log_config(config.log_format, config.log_level))
    # uvicorn raises a signal again once it has stopped. That must unwind this stack, which stops the store.
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name) and (name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, name), _hang_up if name == "SIGHUP" else lambda *_: sys.exit(0))
    _check_tls(config)
    _allow_many_files()
    with ExitStack() as stack:
        external = bool(config.redis_url)
        if not external:
            if config.wait_replicas:
                raise SetupError("--wait-replicas needs --redis-url: the embedded store has no replicas")
            embedded = stack.enter_context(embedded_store(data_dir))
            config = dataclasses.replace(config, redis_url=embedded, data_dir=data_dir.expanduser().resolve())
        listener = stack.enter_context(_bind(config.host, config.port))
        asyncio.run(_check_store(config.redis_url, external))
        host, port = listener.getsockname()[:2]
        url = f"http{'s' * bool(config.tls_cert)}://{f'[{host}]' if ':' in host else host}:{port}"
        store = public_address(config.redis_url) if external else str(data_dir)
        log.info(
            "serving",
            extra={"url": url, "store": store, "workers": config.workers, "tokens": len(config.tokens)},
        )
        _run_workers(config, *stack.enter_context(_rig_processes(config, listener)))


def _hang_up(*_: object) -> None:
    signal.raise_signal(signal.SIGTERM)


@contextmanager
def _rig_processes(config: Config, listener: socket.socket) -> Iterator[tuple[socket.socket, RigDoor | None]]:
    """Yield the socket that the workers listen on, and their way to the rig processes if there are any."""
    if not config.rig_processes or sys.platform != "linux":
        yield listener, None
        return
    door, logs = RigDoor(config.rig_processes), log_config(config.log_format, config.log_level)

    def forget(number: int) -> None:
        door.figures[number]["ready"] = door.figures[number]["sockets"] = 0

    with ExitStack() as stack:
        if config.tls_cert:
            public, listener = listener, stack.enter_context(private_listener())
            tls = config.tls_cert, config.tls_key, config.limits.handshake_seconds
            job = partial(relay, public, listener.getsockname(), *tls)
            stack.enter_context(kept_running("TLS relay", [job] * config.workers, logs))
        jobs = [partial(_serve_rigs, config, door, number) for number in range(config.rig_processes)]
        stack.enter_context(kept_running("rig process", jobs, logs, forget))
        yield listener, door


def _serve_rigs(config: Config, door: RigDoor, number: int) -> None:
    gc.disable()
    from rainstream.server.rig_process import serve_rigs

    serve_rigs(config, door, number, _uvicorn_options(config))


def _run_workers(config: Config, listener: socket.socket, door: RigDoor | None) -> None:
    options = uvicorn.Config(
        _Factory(config, door), factory=True, workers=config.workers, **_uvicorn_options(config)
    )
    if config.tls_cert and not door:
        options.ssl_context_factory = partial(tls_context, config.tls_cert, config.tls_key)
    try:
        if config.workers == 1:
            uvicorn.Server(options).run([listener])
        else:
            with tempfile.TemporaryDirectory(prefix="rainstream-metrics-") as folder:
                os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
                Workers(options, [listener]).run()
    finally:
        if start_failed.is_set():
            raise SetupError("the service did not start; the lines above say why")


def _uvicorn_options(config: Config) -> dict[str, Any]:
    return {
        "http": "rainstream.web.http_protocol:BoundedHttp",
        "ws": "rainstream.web.liveness:LiveSocket",
        "lifespan": "on",
        "ws_max_size": config.limits.frame_bytes,
        "ws_per_message_deflate": False,  # It is slow, and floats hardly compress.
        "log_config": log_config(config.log_format, config.log_level),
        "access_log": False,
        "server_header": False,
        "timeout_graceful_shutdown": 2,
        "timeout_worker_healthcheck": 60,
    }


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen(2048)
    except OSError as error:
        listener.close()
        raise SetupError(f"cannot listen on {host}:{port}: {error.strerror}; see --host and --port") from None
    listener.set_inheritable(True)
    return listener


def _check_tls(config: Config) -> None:
    if config.tls_cert:
        try:
            tls_context(config.tls_cert, config.tls_key)
        except OSError as error:
            raise SetupError(f"cannot use --tls-cert and --tls-key: {error}") from None


def _allow_many_files() -> None:
    """The usual 1,024 descriptors are fewer than the limit on connections."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 65_536 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))


async def _check_store(url: str, external: bool) -> None:
    connection, deadline = Connection(url, embedded=not external), time.monotonic() + _STORE_WAIT_SECONDS
    try:
        while True:
            try:
                await check_format(connection, mark=True)
                for warning in await durability_warnings(connection) if external else []:
                    log.warning(warning)
                return
            except ServiceError as error:
                if isinstance(error, UnusableError) or not error.temporary or time.monotonic() > deadline:
                    raise ServiceError(
                        error.code, f"cannot use {public_address(url)}: {error.detail}"
                    ) from None
            await asyncio.sleep(0.2)
    finally:
        await connection.close()
