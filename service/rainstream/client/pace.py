"""How fast a link carries a logger's rows, and so how much to put into a frame."""

import math

FRAME_BYTES = 256 * 1024
_SMALLEST_FRAME = 4096
_FRAMES_IN_FLIGHT = 8


class Pace:
    """A frame takes about a second, so acknowledgements keep coming, and a broken link loses little.

    It starts small, and on a fast link it reaches the full size within two round trips. Times are seconds.
    """

    def __init__(self) -> None:
        self._bytes_a_second = self._since = 0.0

    @property
    def frame_bytes(self) -> int:
        return min(max(int(self._bytes_a_second), _SMALLEST_FRAME), FRAME_BYTES)

    @property
    def window(self) -> float:
        """The most bytes in flight. More would only queue up in the link, and keep their size if it slows."""
        return _FRAMES_IN_FLIGHT * max(self._bytes_a_second, _SMALLEST_FRAME)

    def wake(self, now: float) -> None:
        """Nothing was in flight until now, so the time before says nothing about the link."""
        self._since = now

    def acknowledge(self, size: int, now: float) -> None:
        seconds, self._since = max(now - self._since, 1e-6), now
        # A mean that forgets with a time constant of one second.
        self._bytes_a_second += (size / seconds - self._bytes_a_second) * -math.expm1(-seconds)
