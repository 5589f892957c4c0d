"""A TCP proxy on loopback that passes only so many bytes a second, and can fall silent."""

import socket
import threading
import time
from contextlib import suppress


class SlowLink:
    """`up` is the bytes a second toward `port`, and `down` those back. Both may be changed at any time."""

    def __init__(self, port, up=1e9, down=1e9):
        self.up, self.down, self.connections = up, down, 0
        self._target, self._sockets, self._dead = port, [], set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def fall_silent(self):
        """The present connections carry nothing more, and neither end is told."""
        self._dead.update(self._sockets)

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for end in (self._listener, *self._sockets):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, server = (
                    self._listener.accept()[0],
                    socket.create_connection(("127.0.0.1", self._target)),
                )
                self._sockets += [client, server]
                self.connections += 1
                for way in ((client, server, "up"), (server, client, "down")):
                    threading.Thread(target=self._carry, args=way, daemon=True).start()

    def _carry(self, source, target, way):
        with suppress(OSError):
            while data := source.recv(min(int(getattr(self, way) / 20), 1 << 18)):
                time.sleep(len(data) / getattr(self, way))
                if source in self._dead:
                    return
                target.sendall(data)
        if source not in self._dead:
            with suppress(OSError):
                target.shutdown(socket.SHUT_WR)
