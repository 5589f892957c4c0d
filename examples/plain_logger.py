"""The ingest protocol by hand, as a logger in C or LabVIEW would speak it.

Make the channels fx and fz first. Run it twice: the second run finds that nothing is left to send.
"""

import json
import math
import struct
import sys

from websockets.sync.client import connect

rows = [(math.sin(0.3 * n), math.cos(0.11 * n)) for n in range(10_000)]

with connect(f"{sys.argv[1] if len(sys.argv) > 1 else 'ws://127.0.0.1:8000'}/v1/ingest") as socket:

    def answer():
        message = json.loads(socket.recv())
        if message["type"] == "error":
            sys.exit(message["detail"])
        return message

    socket.send(json.dumps({"type": "hello", "stream": "run-17", "channels": ["fx", "fz"], "dtype": "f32"}))
    offset = answer()["offset"]  # `ready` says where to start, also after a lost connection.
    while offset < len(rows):
        frame = struct.pack("<Q", offset)
        for row in rows[offset : offset + 1000]:
            frame += struct.pack("<ff", *row)
        socket.send(frame)
        offset = answer()["offset"]  # `ack`: only now may these rows be forgotten.
print(offset, "rows are stored")
