"""Everything that the service bounds. docs/operations.md has the same table."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from rainstream.errors import SetupError

MIB = 1 << 20

WINDOW_BYTES = 32 * MIB
JSON_DEPTH = 32
HEADER_BYTES = 64 * 1024
SMALL_BODY_BYTES = 256 * 1024  # Parsed on the event loop. Larger ones go to an analysis process.
CHANNELS_PER_SOCKET = 1024
WINDOWS_PER_MESSAGE = 50_000  # Over all of its channels.
COMBINED_INPUTS, COMBINED_DEPTH, COMBINED_PER_INPUT, COMBINED_PER_SOCKET = 64, 8, 1024, 4096
# Over all combined channels. A message beyond these is missing in them, and counted in the plain ones.
COMBINED_SAMPLES_PER_MESSAGE, COMBINED_WINDOWS_PER_MESSAGE = 2**28, 500_000
CURSOR_CHARACTERS = 1024
SPECTRUM_POINTS = 1_000_000
PAGE_ITEMS = 1000
HISTORY_ITEMS = 20_000


@dataclass(frozen=True)
class Limits:
    """The limits that `--limit NAME=VALUE` can change."""

    frame_bytes: int = 32 * MIB
    body_bytes: int = 32 * MIB
    buffered_bytes: int = 1024 * MIB
    connections: int = 4096
    open_cells: int = 2**28
    channels: int = 200_000
    sets: int = 10_000
    counts: int = 100_000
    drives: int = 10_000
    fold_seconds: float = 15
    runs: int = 1000
    window_days: float = 7
    windows: int = 10_080
    days: int = 366
    streams: int = 10_000
    waiting_analyses: int = 32
    analysis_seconds: float = 60
    handshake_seconds: float = 10
    silence_seconds: float = 40

    @classmethod
    def parse(cls, settings: Iterable[str]) -> Self:
        limits = cls()
        kinds = {field.name: field.type for field in dataclasses.fields(cls)}
        for setting in settings:
            name, _, text = setting.partition("=")
            if name not in kinds:
                raise SetupError(f"there is no limit {name!r}; the limits are {', '.join(kinds)}")
            try:
                value = int(text) if kinds[name] is int else float(text)
            except ValueError:
                value = 0
            if not 0 < value < 2**53:
                raise SetupError(f"the limit {name} must be a number above 0, not {text!r}")
            limits = dataclasses.replace(limits, **{name: value})  # type: ignore[arg-type]
        return limits
