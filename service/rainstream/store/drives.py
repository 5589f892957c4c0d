"""Drives in the store: their one controller, its position, and checkpoints of their generator."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rainstream.errors import ServiceError
from rainstream.store.connection import Call, Connection
from rainstream.store.records import (
    DRIVE,
    LEASE_MS,
    Record,
    Records,
    as_dict,
    new_holder,
    rolled_back,
)


class Position(NamedTuple):
    """How far a rig has played: the offset, the share of the loops, and whether that is all."""

    offset: int
    played: float
    finished: bool


class DriveStore(Records):
    def __init__(self, connection: Connection, most: int) -> None:
        super().__init__(connection, DRIVE, most)

    async def add(self, fields: Mapping[str, Any], cells: bytes) -> str:
        idle = {"holder": new_holder(), "epoch": 0, "lease": 0, "controller": "", "command": "play"}
        return await super().add({**fields, **idle, "acknowledged": 0, "played": 0, "finished": 0}, cells)

    async def claim(self, record: Record, holder: str, controller: str, at: Position, resumed: bool) -> int:
        """Fence off the controller that `record` shows, and return the new epoch.

        It returns 0 if another controller has come since, or if `resumed` and the position has moved since.
        """
        seen = [record.fields["holder"], record.fields["acknowledged"] if resumed else ""]
        call = Call(
            "claim_drive", [DRIVE.key(record.id)], [holder, controller, LEASE_MS, at.offset, at.played, *seen]
        )
        return int(await self._connection.run(call))

    async def advance(self, id: str, holder: str, epoch: int, to: Position) -> str:
        """Store the position, and return the command: play, pause or stop."""
        call = Call("advance", [DRIVE.key(id)], [holder, LEASE_MS, to.offset, to.played, int(to.finished)])
        answer = await self._connection.run(call)
        if answer[0] == b"ok":
            return str(answer[1].decode())
        if answer[0] == b"unknown":
            raise DRIVE.unknown(id)
        if int(answer[2]) < epoch:
            raise rolled_back()
        raise ServiceError(
            "fenced", "another controller has taken over the drive", controller=answer[1].decode()
        )

    async def checkpoint_offsets(self, id: str) -> dict[str, int]:
        flat = (await self.read(id, "offsets")).parts["offsets"]
        return {name: int(offset) for name, offset in as_dict(flat).items()}

    async def checkpoint(self, id: str, name: str) -> bytes | None:
        saved: bytes | None = await self._connection.command("HGET", DRIVE.key(id, "checkpoints"), name)
        return saved

    async def keep_checkpoint(self, id: str, name: str, offset: int, saved: bytes) -> None:
        keys = [DRIVE.key(id, part) for part in ("", "checkpoints", "offsets")]
        await self._connection.run(Call("checkpoint", keys, [name, offset, saved]))
