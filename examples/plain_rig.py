"""The drive protocol by hand, as a controller in C or LabVIEW would speak it. It prints the samples.

Usage: python plain_rig.py DRIVE_ID [ws://HOST:PORT]
"""

import json
import struct
import sys

from websockets.sync.client import connect

service = sys.argv[2] if len(sys.argv) > 2 else "ws://127.0.0.1:8000"

with connect(f"{service}/v1/drives/{sys.argv[1]}/stream") as socket:
    socket.send(json.dumps({"type": "start", "credit": 4096}))  # From the last acknowledged sample.
    for message in socket:  # The service closes once the last sample is acknowledged.
        if isinstance(message, str):  # ready, paused, resumed, stopped, end or error
            if json.loads(message)["type"] == "error":
                sys.exit(message)
            continue
        (offset,) = struct.unpack_from("<Q", message)
        samples = struct.unpack_from(f"<{len(message) // 4 - 2}f", message, 8)
        for sample in samples:
            print(sample)  # Play it.
        socket.send(json.dumps({"type": "credit", "samples": len(samples)}))
        socket.send(json.dumps({"type": "ack", "offset": offset + len(samples)}))
