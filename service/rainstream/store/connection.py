"""One Redis, a Sentinel set or a cluster behind one interface, with the driver's errors turned into ours."""

import asyncio
import functools
import hashlib
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from importlib import resources
from typing import Any, NamedTuple

import hiredis
from redis import exceptions
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import PipelineCommand

from rainstream.errors import ServiceError
from rainstream.store import disk
from rainstream.store.clients import CONNECTIONS, UnusableError, check_server, cluster_client, single_client

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 3.0
_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)


class Call(NamedTuple):
    """A run of the script scripts/`script`.lua. Every script is harmless when it is repeated."""

    script: str
    keys: Sequence[Any]
    arguments: Sequence[Any] = ()

    def command(self, cached: bool = False) -> tuple[Any, ...]:
        source, digest = _script(self.script)
        return (
            *(("EVALSHA", digest) if cached else ("EVAL", source)),
            len(self.keys),
            *self.keys,
            *self.arguments,
        )


@functools.cache
def _script(name: str) -> tuple[bytes, str]:
    source = (resources.files("rainstream.store") / "scripts" / f"{name}.lua").read_text("utf-8").encode()
    return source, hashlib.sha1(source, usedforsecurity=False).hexdigest()


class Connection:
    """It connects on first use, and again after any failure. With `replicas`, durable calls wait for them."""

    def __init__(
        self, url: str, replicas: int = 0, timeout: float = TIMEOUT_SECONDS, embedded: bool = False
    ) -> None:
        self._url, self._replicas, self._timeout, self._embedded = url, replicas, timeout, embedded
        self._client, self._sentinels = single_client(url)
        self._probed, self._available = False, True
        self._mapping: asyncio.Task[None] | None = None
        self._probing, self._turns = asyncio.Lock(), asyncio.Semaphore(CONNECTIONS)

    @property
    def clustered(self) -> bool:
        """Known once a call has succeeded."""
        return isinstance(self._client, RedisCluster)

    async def command(self, *words: Any) -> Any:
        async with self._guard():
            return await self._client.execute_command(*words)

    async def on_every_primary(self, *words: Any) -> list[Any]:
        """Each primary's answer, or None where it refuses the command."""
        async with self._guard():
            answers = []
            for node in self._client.get_primaries() if self.clustered else [self._client]:
                try:
                    answers.append(await node.execute_command(*words))
                except exceptions.ResponseError:
                    answers.append(None)
            return answers

    async def keys(self, pattern: str) -> list[str]:
        """Every matching key. It takes as long as it needs."""
        async with self._guard(patient=True):
            return sorted({key.decode() async for key in self._client.scan_iter(match=pattern, count=1000)})

    async def run(self, call: Call, durable: bool = False) -> Any:
        return (await self.run_all([call], durable))[0]

    async def run_all(self, calls: Sequence[Call], durable: bool = False) -> list[Any]:
        """Run calls of one script in one round trip to each node. After an error any of them may have run."""
        wait = [("WAIT", self._replicas, int(self._timeout * 500))] if durable and self._replicas else []
        async with self._guard():
            if self.clustered:
                return await self._on_cluster(calls, wait)
            answers = await self._on_server(_commands(calls) + wait)
            for answer in answers:
                if isinstance(answer, Exception):
                    raise answer
            if wait:
                self._check_replicas(answers.pop())
            return answers

    async def close(self) -> None:
        if self._mapping:
            self._mapping.cancel()
        with suppress(*_FAILURES):
            for client in [self._client, *self._sentinels]:
                await client.aclose()

    async def _on_server(self, commands: list[tuple[Any, ...]]) -> list[Any]:
        """Each command's answer or refusal. The driver's own pipeline is slow to encode many arguments."""
        packed, answers = [hiredis.pack_command(command) for command in commands], list[Any]()
        pool = self._client.connection_pool
        link = await pool.get_connection()
        try:
            await link.send_packed_command(packed)
            for _ in commands:
                try:
                    answers.append(await link.read_response())
                except exceptions.ResponseError as refusal:
                    answers.append(refusal)
        except BaseException:
            await link.disconnect(nowait=True)  # Its next user must not get the answers that are left.
            raise
        finally:
            await pool.release(link)
        return answers

    async def _on_cluster(self, calls: Sequence[Call], wait: list[tuple[str, int, int]]) -> list[Any]:
        """The driver's own cluster pipeline neither reloads scripts nor keeps WAIT on the same connection."""
        answers: list[Any] = [None] * len(calls)
        await self._client.initialize()
        shares: dict[str, list[int]] = {}
        for index, call in enumerate(calls):
            shares.setdefault(self._client.get_node_from_key(call.keys[0]).name, []).append(index)

        async def on_node(indices: list[int]) -> None:
            words = _commands([calls[index] for index in indices]) + wait
            commands = [PipelineCommand(position, *command) for position, command in enumerate(words)]
            with suppress(*_FAILURES):
                await self._client.get_node_from_key(calls[indices[0]].keys[0]).execute_pipeline(commands)
            redirected = False
            for index, command in zip(indices, commands, strict=False):
                if isinstance(command.result, bytes | int | list):
                    answers[index] = command.result
                else:  # The driver follows a slot that has moved, or finds the node that took over.
                    answers[index], redirected = (
                        await self._client.execute_command(*calls[index].command()),
                        True,
                    )
            if wait:
                self._check_replicas(0 if redirected else commands[-1].result)

        for failure in await asyncio.gather(*map(on_node, shares.values()), return_exceptions=True):
            if failure:
                raise failure
        return answers

    def _check_replicas(self, confirmed: Any) -> None:
        if not isinstance(confirmed, int) or confirmed < self._replicas:
            raise exceptions.RedisError(f"fewer than {self._replicas} replicas confirmed the commit")

    @asynccontextmanager
    async def _guard(self, patient: bool = False) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(None if patient else self._timeout), self._turns:
                if not self._probed:
                    await self._probe()
                yield
        except _FAILURES as error:
            reason = str(error)[:200] or f"no answer in {self._timeout:g} s"
            if self._is_full(error):
                detail = (
                    "Redis is out of memory" if isinstance(error, exceptions.OutOfMemoryError) else reason
                )
                raise ServiceError("store_full", disk.FULL if self._embedded else detail) from None
            # The sentinels' refusal reaches us only as words in another error.
            if isinstance(error, exceptions.AuthenticationError) or "AuthenticationError" in str(error):
                raise UnusableError("Redis refuses the user name or password") from None
            if self._available:
                log.warning("the store is unavailable", extra={"reason": reason})
            self._available = False
            if isinstance(error, TimeoutError | exceptions.ReadOnlyError):
                await self._look_for_successor()
            raise ServiceError("store_unavailable", f"Redis is unavailable: {reason}") from None
        if not self._available:
            log.info("the store answers again")
        self._available = True

    def _is_full(self, error: Exception) -> bool:
        words = str(error)
        return (
            isinstance(error, exceptions.OutOfMemoryError)
            or "No space left on device" in words
            or (self._embedded and "NOREPLICAS" in words)  # See disk.py.
        )

    async def _look_for_successor(self) -> None:
        """A hung or demoted primary keeps its connections open, so the driver would stay with it."""
        if not self.clustered:
            with suppress(*_FAILURES):
                await self._client.connection_pool.disconnect(inuse_connections=False)
        elif not self._mapping or self._mapping.done():
            self._mapping = asyncio.create_task(self._map_slots())

    async def _map_slots(self) -> None:
        with suppress(*_FAILURES):  # It asks a random node. If that one hangs, the next failure tries again.
            await asyncio.wait_for(self._client.nodes_manager.initialize(), self._timeout / 3)

    async def _probe(self) -> None:
        async with self._probing:
            if not self._probed and await check_server(self._client) == "cluster":
                single, self._client = self._client, cluster_client(self._url)
                self._probed = True
                await single.aclose()
            self._probed = True


def _commands(calls: Sequence[Call]) -> list[tuple[Any, ...]]:
    """The first brings the script along, so that a restarted server knows it for the others."""
    return [call.command(cached=index > 0) for index, call in enumerate(calls)]
