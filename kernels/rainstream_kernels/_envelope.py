"""The wrapping of every saved state: what it is, its format version, and a checksum.

In format 1 the body is compressed parts. In format 2 it is bytes that their owner has packed.
"""

import struct
import zlib

from rainstream_kernels.errors import ParameterError

_HEAD = struct.Struct("<4sII")


def wrap(kind: bytes, *parts: bytes) -> bytes:
    """Format 1."""
    body = zlib.compress(b"".join(struct.pack("<Q", len(part)) + part for part in parts), 1)
    return _HEAD.pack(kind, 1, zlib.crc32(body)) + body


def unwrap(kind: bytes, saved: bytes) -> list[bytes]:
    body, parts, position = zlib.decompress(_body(kind, saved, 1, 0)), [], 0
    while position < len(body):
        (length,) = struct.unpack_from("<Q", body, position)
        parts.append(body[position + 8 : position + 8 + length])
        position += 8 + length
    return parts


def seal(kind: bytes, body: bytes) -> bytes:
    """Format 2. The checksum starts from the version, so that it covers that too."""
    return _HEAD.pack(kind, 2, zlib.crc32(body, 2)) + body


def unseal(kind: bytes, saved: bytes) -> bytes:
    return _body(kind, saved, 2, 2)


def is_format_1(saved: bytes) -> bool:
    return saved[4:8] == b"\1\0\0\0"


def require(condition: object) -> None:
    """Refuse saved bytes whose checksum is right, but whose content is impossible."""
    if not condition:
        raise ParameterError("saved", "is not the state of a counter, or is damaged")


def _body(kind: bytes, saved: bytes, newest: int, seed: int) -> bytes:
    if len(saved) < _HEAD.size or saved[:4] != kind:
        raise ParameterError("saved", "does not come from save() of this class")
    _, version, checksum = _HEAD.unpack_from(saved)
    if version > newest:
        raise ParameterError("saved", f"has format {version}, which needs a newer Rainstream")
    body = bytes(saved[_HEAD.size :])
    if version != newest or zlib.crc32(body, seed) != checksum:
        raise ParameterError("saved", "is damaged: its checksum is wrong")
    return body
