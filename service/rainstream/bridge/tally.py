"""What became of the messages, and the warnings about it."""

import time
from collections import Counter
from collections.abc import Callable

_QUIET_SECONDS, _MOST_SUBJECTS = 60, 1000
_WORDS = {
    "messages": "messages",
    "counted": "samples counted",
    "missing": "samples missing in gaps",
    "repeated": "samples repeated",
    "late": "samples late",
    "refused": "samples refused",
    "timeless": "samples with no time",
    "unsure": "samples perhaps counted twice",
    "retained": "retained messages skipped",
    "bad": "bad messages",
    "oversized": "oversized messages",
}


class Tally:
    """Everything is counted, but the same kind of warning about one topic is given once a minute."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say, self.counts = say, Counter(dict.fromkeys(_WORDS, 0))
        self._said: dict[tuple[str, str], float] = {}

    def add(self, kind: str, number: int, topic: str, text: str) -> None:
        self.counts[kind] += number
        self.warn(kind, topic, text)

    def warn(self, kind: str, topic: str, text: str, once: bool = False) -> None:
        now, key = time.monotonic(), (kind, topic)
        if key not in self._said or (not once and now - self._said[key] >= _QUIET_SECONDS):
            if len(self._said) >= _MOST_SUBJECTS:
                del self._said[next(iter(self._said))]
            self._said[key] = now
            self.say(f"warning: {topic[:200]}: {text}")

    def __str__(self) -> str:
        shown = [kind for kind in _WORDS if self.counts[kind] or kind in ("messages", "counted")]
        return ", ".join(f"{self.counts[kind]:,} {_WORDS[kind]}" for kind in shown)
