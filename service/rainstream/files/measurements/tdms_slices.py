"""Slices of a TDMS channel in bounded memory.

For any slice, npTDMS reads the whole chunk that holds it, and one chunk can be the whole file. So large
chunks are read here, from the places in npTDMS's list of segments, which is not public.
"""

from bisect import bisect_right
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainstream.files.source import Source

_LARGE = 1 << 22
_INTERLEAVED = 1 << 5
_BIG_ENDIAN = 1 << 6
_DAQMX = 1 << 7


class Slices:
    def __init__(self, file: Any, source: Source) -> None:
        self._source = source
        self._segments = getattr(getattr(file, "_reader", None), "_segments", None) or []
        self._has_large = any(map(_is_large, self._segments))
        self._ends: dict[str, list[int]] = {}

    def read(self, channel: Any, first: int, rows: int) -> NDArray[Any]:
        """The scaled values of a channel of npTDMS."""
        if not self._has_large:
            return np.asarray(channel.read_data(first, rows))
        if channel.path not in self._ends:
            self._ends[channel.path] = list(accumulate(_length(s, channel.path) for s in self._segments))
        ends, pieces, end = self._ends[channel.path], [], first + rows
        while first < end and (at := bisect_right(ends, first)) < len(ends):
            segment, count = self._segments[at], min(end, ends[at]) - first
            if _is_large(segment):
                pieces.append(self._piece(channel, segment, first - (ends[at - 1] if at else 0), count))
            else:
                pieces.append(channel.read_data(first, count))
            if not len(pieces[-1]):
                break
            first += len(pieces[-1])
        return np.concatenate(pieces)

    def _piece(self, channel: Any, segment: Any, first: int, most: int) -> NDArray[Any]:
        """Up to `most` values, from value `first` of a segment."""
        from nptdms.base_segment import RawChannelDataChunk

        held = [item for item in segment.ordered_objects if item.has_data]
        place = [item.path for item in held].index(channel.path)
        own, before = held[place], held[:place]
        size = own.data_type.size
        if segment.toc_mask & _INTERLEAVED:
            stride = sum(item.data_type.size for item in held)
            offset = first * stride + sum(item.data_type.size for item in before)
            count = min(most, max(1, _LARGE // stride))
        else:
            chunk, first = divmod(first, own.number_values)
            stride, count = size, min(most, own.number_values - first)
            offset = chunk * sum(item.data_size for item in held) + first * size
            cut = segment.final_chunk_lengths_override if chunk == segment.num_chunks - 1 else None
            offset += sum(
                item.data_size if cut is None else cut.get(item.path, 0) * item.data_type.size
                for item in before
            )
        data = self._source.read_at(int(segment.data_position + offset), int((count - 1) * stride + size))
        raw = np.ndarray((count, size), np.uint8, data, strides=(stride, 1)).flatten()
        values = own.data_type.from_bytes(raw, ">" if segment.toc_mask & _BIG_ENDIAN else "<")
        if hasattr(values, "as_datetime64"):
            return np.asarray(values.as_datetime64())
        return np.asarray(channel._scale_data(RawChannelDataChunk.channel_data(values)))


def _is_large(segment: Any) -> bool:
    """DAQmx writes a chunk for each buffer, so its chunks are small."""
    size = segment.next_segment_pos - segment.data_position
    if size <= _LARGE or segment.toc_mask & _DAQMX:
        return False
    return bool(segment.toc_mask & _INTERLEAVED or size > _LARGE * segment.num_chunks)


def _length(segment: Any, path: str) -> int:
    held = segment.get_segment_object(path)
    if held is None or not held.has_data:
        return 0
    if (cut := segment.final_chunk_lengths_override) is None:
        return int(held.number_values * segment.num_chunks)
    return int(held.number_values * (segment.num_chunks - 1) + cut.get(path, 0))
