"""RPC III time histories: one channel as a stream, and the header for any number."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rainstream.files.errors import FileError

_INT_FULL_SCALE = 32752
_FRAME = 1024
GROUP = 2048
_SPELLINGS = {"\u03a9": "Ohm", "\u2030": "permille", "\u2212": "-", "\u2013": "-", "\u22c5": "\u00b7"}
_MTS_RATES = (102.4, 128, 204.8, 256, 409.6, 512, 1024, 2048)


class Rpc3Writer:
    """Gives the file's bytes in order: `header()`, `write(block)` for each block, then `finish()`.

    `lowest` and `highest` are the signal's extremes in `unit`; no stored value lies beyond them.
    `full_scale` is the load of the largest integer, by default the larger extreme. `sample_rate` is in hertz.
    `size` is the length of the whole file in bytes, and `step` the load of one integer.
    """

    def __init__(
        self,
        *,
        samples: int,
        sample_rate: float,
        name: str,
        unit: str,
        lowest: float,
        highest: float,
        full_scale: float | None = None,
    ) -> None:
        if samples < 1:
            raise FileError("an RPC III file needs at least one sample")
        if not 0 < sample_rate < math.inf:
            raise FileError(f"an RPC III file needs a sample rate above 0, not {sample_rate} (--sample-rate)")
        if not -1e38 < lowest <= highest < 1e38:
            raise FileError(f"an RPC III file cannot hold loads from {lowest} to {highest}")
        self._lowest, self._highest = float(lowest), float(highest)
        self.step = _step(max(abs(self._lowest), abs(self._highest)), full_scale)
        self._least = -_last_integer_within(-self._lowest, self.step)
        self._most = _last_integer_within(self._highest, self.step)
        if self._least > self._most:
            raise FileError(
                f"the loads from {lowest} to {highest} lie within one 16-bit step of {self.step:g}; "
                "use a smaller --full-scale, or another format"
            )
        self.warnings: list[str] = []
        if not any(math.isclose(sample_rate, rate, rel_tol=1e-6) for rate in _MTS_RATES):
            rates = ", ".join(map(str, _MTS_RATES))
            self.warnings.append(f"MTS controllers play only {rates} Hz, not {sample_rate:g} Hz")
        self._samples = int(samples)
        self._padding = -self._samples % GROUP
        self._written = 0
        self._last = b""
        self._rate, self._name, self._unit = (
            sample_rate,
            self._fitted("name", name),
            self._fitted("unit", unit),
        )
        self._header = header_of([self], {})
        self.size = len(self._header) + 2 * (self._samples + self._padding)

    def header(self) -> bytes:
        """The bytes that the file starts with."""
        return self._header

    def write(self, block: ArrayLike) -> bytes:
        """The bytes of the next samples, shape (n,)."""
        loads = np.asarray(block, dtype=np.float64).ravel()
        if self._written + len(loads) > self._samples:
            raise FileError(f"the header promises {self._samples} samples, but more were written")
        # Half a step allows for the rounding of the extremes to float32.
        inside = (loads >= self._lowest - self.step / 2) & (loads <= self._highest + self.step / 2)
        if not inside.all():
            at = int(np.argmin(inside))
            raise FileError(
                f"sample {self._written + at} is {loads[at]}, outside {self._lowest} to {self._highest}"
            )
        data = np.clip(np.rint(loads / self.step), self._least, self._most).astype("<i2").tobytes()
        self._written += len(loads)
        self._last = data[-2:] or self._last
        return data

    def finish(self) -> bytes:
        """Fills the last group with the last value, so that the rig does not jump."""
        if self._written != self._samples:
            raise FileError(f"the header promises {self._samples} samples, but {self._written} were written")
        return self._last * self._padding

    def _fitted(self, what: str, text: str) -> str:
        if (fitted := header_text(text)) != _with_micro(text):
            self.warnings.append(f"RPC III holds 95 Latin-1 characters, so the {what} became {fitted!r}")
        return fitted


def header_of(channels: Sequence[Rpc3Writer], more: Mapping[str, object]) -> bytes:
    """The header of a file with these channels, which have one length and rate, and with `more` records."""
    samples = channels[0]._samples
    body = {
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "DRIVE",
        "DATA_TYPE": "SHORT_INTEGER",
        "OPERATION": "Rainstream",
        "DELTA_T": f"{1 / channels[0]._rate:.16E}",
        "CHANNELS": len(channels),
        "FRAMES": -(-samples // _FRAME),
        "SAMPLES": samples,
        "PTS_PER_FRAME": _FRAME,
        "PTS_PER_GROUP": GROUP,
        "INT_FULL_SCALE": _INT_FULL_SCALE,
        "BYPASS_FILTER": 0,
        "HALF_FRAMES": 0,
        "REPEATS": 1,
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(channels),
        **more,
    }
    for number, channel in enumerate(channels, 1):
        described = {"DESC": channel._name, "UNITS": channel._unit, "SCALE": f"{channel.step:.16E}"}
        fixed = {"UPPER_LIMIT": "1.0", "LOWER_LIMIT": "-1.0", "MAP": str(number)}
        body |= {f"{key}.CHAN_{number}": value for key, value in (described | fixed).items()}
    count = len(body) + 3
    blocks = -(-count // 4)
    records = {"FORMAT": "BINARY_IEEE_LITTLE_END", "NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": count, **body}
    text = "".join(key.ljust(32, "\0") + str(value).ljust(96, "\0") for key, value in records.items())
    return text.encode("latin-1").ljust(512 * blocks, b"\0")


def header_text(text: str) -> str:
    """A name or unit as a header can hold it."""
    return "".join(map(_in_latin_1, _with_micro(text)))[:95]


def _with_micro(text: str) -> str:
    spelled = text.replace("\u03bc", "\u00b5")  # Latin-1 has the micro sign, but no Greek mu.
    return re.sub("[\u00b5u] ?[\u03b5\u03f5\u025b]", "microstrain", spelled)


def _in_latin_1(letter: str) -> str:
    """The letter itself, or else its usual spelling, its base letter, or the name of a Greek letter."""
    if letter.isprintable() and ord(letter) < 256:
        return letter
    plain = ""
    for part in unicodedata.normalize("NFKD", letter):
        words = unicodedata.name(part, "").split()
        if part in _SPELLINGS or (part.isprintable() and ord(part) < 256):
            plain += _SPELLINGS.get(part, part)
        elif words[:1] == ["GREEK"] and "LETTER" in words:
            plain += words[-1].lower() if part.islower() else words[-1].title()
    return plain or "?"


def _step(largest: float, full_scale: float | None) -> float:
    if full_scale is None:
        # A hair under the extreme, so that the largest integer stays inside it in float32 arithmetic too.
        full_scale = max(largest * (1 - 2**-22), 1e-30) if largest else 1.0
    elif not 1e-30 <= full_scale < 1e38 or full_scale < largest:
        raise FileError(
            f"--full-scale {full_scale} must be finite, above 0 and at least the largest load, {largest}"
        )
    return full_scale / _INT_FULL_SCALE


def _last_integer_within(limit: float, step: float) -> int:
    """The largest integer whose load is at most `limit`, whether a reader scales in float32 or float64."""
    integer = min(math.floor(limit / step) + 1, _INT_FULL_SCALE)
    while True:
        load = integer * step
        if max(load, float(np.float32(load)), float(np.float32(integer) * np.float32(step))) <= limit:
            return integer
        if integer <= -_INT_FULL_SCALE - 1:
            return integer
        integer -= 1
