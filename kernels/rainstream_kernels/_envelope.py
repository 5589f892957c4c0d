"""The wrapping of every saved state: what it is, its format version, and a checksum."""

import struct
import zlib

from rainstream_kernels.errors import ParameterError

_FORMAT = 1
_HEAD = struct.Struct("<4sII")


def wrap(kind: bytes, *parts: bytes) -> bytes:
    body = zlib.compress(b"".join(struct.pack("<Q", len(part)) + part for part in parts), 1)
    return _HEAD.pack(kind, _FORMAT, zlib.crc32(body)) + body


def unwrap(kind: bytes, saved: bytes) -> list[bytes]:
    if len(saved) < _HEAD.size or saved[:4] != kind:
        raise ParameterError("saved", "does not come from save() of this class")
    _, version, checksum = _HEAD.unpack_from(saved)
    if version != _FORMAT:
        raise ParameterError("saved", f"has format {version}, which needs a newer Rainstream")
    if zlib.crc32(saved[_HEAD.size :]) != checksum:
        raise ParameterError("saved", "is damaged: its checksum is wrong")
    body, parts, position = zlib.decompress(saved[_HEAD.size :]), [], 0
    while position < len(body):
        (length,) = struct.unpack_from("<Q", body, position)
        parts.append(body[position + 8 : position + 8 + length])
        position += 8 + length
    return parts
