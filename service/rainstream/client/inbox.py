"""The rig's side of the drive protocol, with no I/O: messages in, blocks and answers out."""

import json
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainstream.errors import ServiceError
from rainstream.wire import LEAD_IN, OFFSET

Block = NDArray[np.float32]


class Inbox:
    """The offsets `played` <= `handed` <= `received`: played by the rig, handed to it, and in the buffer.

    A new connection starts at `played`, so the service never takes more for played than was. Samples that
    come a second time are dropped.
    """

    def __init__(self, offset: int | None, level: float | None, buffer: int) -> None:
        self._offset, self._level, self._buffer = offset, level, buffer
        self._blocks: deque[Block] = deque()
        self._lead_in: list[Block] = []
        self._lead_in_due = self._owed = self._granted = self._acknowledged = 0
        self._sent = 0  # How far the service has come on this connection.
        self.played = self.handed = self.received = offset or 0
        self.lead_in = 0  # Samples at the front of the buffer that have no numbers.
        self.state = "playing"
        self.ready: dict[str, Any] = {}

    @property
    def over(self) -> bool:
        """Whether the last sample has come."""
        return self.state in ("finished", "stopped")

    @property
    def acknowledged_all(self) -> bool:
        return self.over and self._acknowledged == self.received

    def start(self) -> dict[str, Any]:
        return {"type": "start", "offset": self.played if self.ready else self._offset, "level": self._level}

    def resume(self, ready: dict[str, Any]) -> None:
        if not self.ready:
            self.played = self.handed = self.received = ready["offset"]
        self.ready = ready
        self._granted = self._acknowledged = self._sent = ready["offset"]
        self._lead_in, self._lead_in_due, self._owed = [], ready["lead_in"], ready["lead_in"]
        self._level = self._level if self._lead_in_due else None
        self.state = self.state if self.over else "playing"

    def receive(self, message: bytes | dict[str, Any]) -> None:
        if isinstance(message, dict):
            states = {"end": "finished", "stopped": "stopped", "paused": "paused", "resumed": "playing"}
            self.state = self.state if self.over else states.get(message["type"], self.state)
            return
        (offset,), samples = OFFSET.unpack_from(message), np.frombuffer(message, "<f4", offset=OFFSET.size)
        if offset == LEAD_IN:  # Held back until it is whole: half a lead-in would leave the rig at speed.
            self._lead_in.append(samples)
            self._lead_in_due -= samples.size
            if not self._lead_in_due:
                self._blocks.extend(self._lead_in)
                self.lead_in, self._level = sum(block.size for block in self._lead_in), None
        elif offset > self.received:
            raise ServiceError("gap", f"the service sent the offset {offset} instead of {self.received}")
        else:
            self._sent = offset + samples.size
            if (new := samples[self.received - offset :]).size:
                self._blocks.append(new)
                self.received = self._sent

    def take(self, samples: int) -> Block | None:
        """Up to `samples` from the buffer: of the lead-in, or numbered ones, never both."""
        parts, left = [], min(samples, self.lead_in or samples)
        while self._blocks and left:
            block = self._blocks.popleft()
            if block.size > left:
                self._blocks.appendleft(block[left:])
            parts.append(block[:left])
            left -= parts[-1].size
        if not parts:
            return None
        taken = np.concatenate(parts)
        if self.lead_in:
            self.lead_in -= taken.size
        else:
            self.handed += taken.size
        return taken

    def has_played(self, offset: int) -> None:
        if offset > self.handed:
            raise ValueError(f"the offset {offset} is past the {self.handed} samples that were handed out")
        self.played = max(self.played, offset)

    def next_message(self) -> str | None:
        if (played := min(self.played, self._sent)) > self._acknowledged:
            self._acknowledged = played
            return json.dumps({"type": "ack", "offset": played})
        credit = self.handed + self._buffer - self._granted + self._owed
        if credit > 0:
            self._granted, self._owed = self.handed + self._buffer, 0
            return json.dumps({"type": "credit", "samples": credit})
        return None
