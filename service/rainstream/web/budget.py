"""Shared resources of a worker, handed out up to a limit."""

from collections.abc import Iterator
from contextlib import contextmanager

from rainstream.errors import ServiceError


class Budget:
    def __init__(self, limit_name: str, total: int) -> None:
        self._name, self._total = limit_name, total
        self.used = 0

    def take(self, amount: int) -> None:
        if self.used + amount > self._total:
            raise ServiceError("busy", f"this worker is at its limit {self._name}={self._total}; try again")
        self.used += amount

    def give_back(self, amount: int) -> None:
        self.used -= amount

    @contextmanager
    def holding(self, amount: int = 1) -> Iterator[None]:
        self.take(amount)
        try:
            yield
        finally:
            self.give_back(amount)
