"""The way from a worker to the processes that serve rigs: connections go in, and their figures come back.

A worker passes a rig's connection on as a file descriptor, so no load on that worker can delay the rig.
"""

import multiprocessing
import socket
from collections.abc import Iterator

from rainstream.errors import STATUS_OF_CODE
from rainstream.limits import HEADER_BYTES

_FIGURES = {name: place for place, name in enumerate(["ready", "sockets", "samples", *STATUS_OF_CODE])}


def _place(name: str) -> int:
    return _FIGURES.get(name, _FIGURES["internal"])


class Figures:
    """One rig process's `ready`, `sockets`, `samples` and errors by code, in shared memory."""

    def __init__(self) -> None:
        self._values = multiprocessing.get_context("spawn").RawArray("q", len(_FIGURES))

    def __getitem__(self, name: str) -> int:
        return int(self._values[_place(name)])

    def __setitem__(self, name: str, value: int) -> None:
        self._values[_place(name)] = value


class RigDoor:
    """All workers and rig processes share one. A connection waits in it while a rig process is replaced."""

    def __init__(self, processes: int) -> None:
        self._entrance, self.exit = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.figures = [Figures() for _ in range(processes)]

    def total(self, name: str) -> int:
        return sum(figures[name] for figures in self.figures)

    def pass_on(self, descriptor: int, head: bytes) -> bool:
        """Send a connection, with the request that was read from it. False if too many are waiting."""
        self._entrance.setblocking(False)
        try:
            socket.send_fds(self._entrance, [head], [descriptor])
        except OSError:
            return False
        return True

    def arrivals(self) -> Iterator[tuple[socket.socket, bytes]]:
        """The connections that are waiting, each with its request."""
        self.exit.setblocking(False)
        while True:
            try:
                head, descriptors, _, _ = socket.recv_fds(self.exit, 2 * HEADER_BYTES, 1)
            except BlockingIOError:
                return
            yield from ((socket.socket(fileno=descriptor), head) for descriptor in descriptors)
