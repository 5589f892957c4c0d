"""How a request's body names the count that it works on."""

from typing import Literal, Self

from pydantic import model_validator

from rainstream.ledger.selection import Selection
from rainstream.schema import Id


class Reference(Selection):
    """A live count by its `channel`, or some of its runs or time, or a frozen `count`."""

    channel: Id | None = None
    count: Id | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.channel is None) == (self.count is None):
            raise ValueError("give either channel or count")
        return self

    @property
    def source(self) -> tuple[Literal["channel", "count"], str, Selection]:
        return ("channel", self.channel, self) if self.channel else ("count", str(self.count), self)
