"""What the readers that rest on an optional library share."""

import importlib
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from rainstream.files.errors import FileError
from rainstream.files.recording import BLOCK_SAMPLES, Block, Channel, Floats, Recording


class LibraryRecording(Recording):
    _FORMAT: str

    def _library(self, module: str) -> ModuleType:
        try:
            return importlib.import_module(module)
        except ImportError:
            extra = self._FORMAT.lower()
            raise self._error(
                f'{self._FORMAT} files need {module}. In a clone of Rainstream, run: pip install ".[{extra}]"'
            ) from None

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        """These libraries meet a damaged file with errors of any type."""
        try:
            yield
        except FileError:
            raise
        except Exception as error:
            raise self._error(
                f"the {self._FORMAT} file is damaged: {error or type(error).__name__}"
            ) from error

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        total, done = sum(group[0].samples or 0 for group in groups), 0
        for group in groups:
            length, at_once = group[0].samples or 0, max(1, BLOCK_SAMPLES // len(group))
            for first in range(0, length, at_once):
                rows = min(at_once, length - first)
                with self._damage_reported():
                    samples = self._rows(group, first, rows)
                if len(samples) != rows:
                    held = first + len(samples)
                    raise self._error(
                        f"{group[0].name!r} ends after {held} of {length} samples: the file is cut off"
                    )
                done += rows
                yield Block(group, samples, done / total)

    @abstractmethod
    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        """Shape (rows, len(channels))."""
