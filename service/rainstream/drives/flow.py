"""The drive protocol, with no I/O: what a controller may say, and how much may be sent to it."""

from typing import Annotated, Literal

from pydantic import Field

from rainstream.errors import ServiceError
from rainstream.schema import Body, Offset, Text
from rainstream.wire import MAX_OFFSET
from rainstream_kernels import DriveSignal

BLOCK_SAMPLES = 16_384
COMMANDS = {"pause": "pause", "resume": "play", "stop": "stop"}


class Start(Body):
    type: Literal["start"]
    offset: Offset | None = None
    credit: Offset = 0
    level: float | None = None
    controller: Text = ""
    take_over: bool = False


class Credit(Body):
    type: Literal["credit"]
    samples: Offset


class Ack(Body):
    type: Literal["ack"]
    offset: Offset


class Command(Body):
    type: Literal["pause", "resume", "stop"]


ControllerMessage = Annotated[Credit | Ack | Command, Field(discriminator="type")]


class Flow:
    """`sent` and `acknowledged` are offsets. `lead_in` is how many unnumbered samples are still to send."""

    def __init__(self, offset: int, credit: int, lead_in: int) -> None:
        self.sent = self.acknowledged = offset
        self.lead_in = lead_in
        self._credit = credit
        self._moving = False

    def receive(self, message: Credit | Ack) -> None:
        if isinstance(message, Credit):
            self._credit = min(self._credit + message.samples, MAX_OFFSET)
        elif message.offset > self.sent:
            raise ServiceError(
                "bad_message", f"the ack {message.offset} is past the {self.sent} samples sent"
            )
        else:
            self.acknowledged = max(self.acknowledged, message.offset)

    def halted(self, command: str, signal: DriveSignal) -> bool:
        """A pause or stop takes hold at a turning point. Within a segment the rig has speed."""
        return command != "play" and not (self._moving and (self.lead_in or signal.samples_to_turning_point))

    def allowance(self, command: str, signal: DriveSignal) -> int:
        """How many samples the next message may hold: of the lead-in while there is one."""
        if self.halted(command, signal):
            return 0
        most = self.lead_in or (BLOCK_SAMPLES if command == "play" else signal.samples_to_turning_point)
        return min(most, self._credit, BLOCK_SAMPLES)

    def send(self, samples: int) -> None:
        self._credit -= samples
        self._moving = True
        if self.lead_in:
            self.lead_in -= samples
        else:
            self.sent += samples
