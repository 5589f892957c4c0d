"""Looks for spikes in the loads that are sent, by the rule of `count` and `damage`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rainstream.cli.sending.targets import Targets
from rainstream.files import Block, Channel
from rainstream.files.recording import Floats

if TYPE_CHECKING:
    from rainstream_kernels.methods.loop_stream import SampleWatch

# Loading the compiled rule takes longer than sending a small file, so this many samples are held first.
_MOST_HELD = 1 << 22
_ADVICE = "exclude its run with `rainstream exclude`, or push the file to a new channel with `valid_range`."


class Spikes:
    """The samples of a file that `grows` are never held, so that each is looked at once."""

    def __init__(self, ids: dict[Channel, str], targets: Targets, grows: bool) -> None:
        self._ids, self._targets = ids, targets
        self._room = 0 if grows else _MOST_HELD
        self._held: dict[Channel, list[Floats]] = {}
        self._watches: dict[Channel, SampleWatch] = {}
        self._present = dict.fromkeys(ids, 0)

    def take(self, block: Block) -> None:
        for channel, values in zip(block.channels, np.asfortranarray(block.samples).T, strict=True):
            self._held.setdefault(channel, []).append(self._targets.loads(self._ids[channel], values))
        self._room -= block.samples.size
        for channel in list(self._held) if self._room < 0 else ():
            self._watch(channel)

    def warnings(self) -> Iterator[str]:
        for channel in self._ids:
            if channel in self._held and _has_gap(np.concatenate(self._held[channel])):
                self._watch(channel)
            if watch := self._watches.get(channel):
                for text in watch.outermost.warnings(watch.samples, self._present[channel]):
                    yield f"{channel.name!r}: {text.replace('leave it out with `valid_range`.', _ADVICE)}"

    def _watch(self, channel: Channel) -> None:
        from rainstream_kernels.methods.loop_stream import SampleWatch

        if channel not in self._watches:
            self._watches[channel] = SampleWatch()
        for loads in self._held.pop(channel):
            self._watches[channel].push(loads)
            self._present[channel] += int(np.count_nonzero(np.isfinite(loads)))


def _has_gap(loads: Floats) -> bool:
    """Whether a step between the sorted loads is wider than their middle four fifths, as at any spike."""
    loads = np.sort(loads[np.isfinite(loads)])
    tenth = len(loads) // 10 + 1
    return len(loads) > 2 * tenth and bool(np.diff(loads).max() > loads[-1 - tenth] - loads[tenth])
