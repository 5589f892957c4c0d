"""What a file's heading says about its columns: their names and units, the rate, and the start time."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from rainstream.files.roles import words
from rainstream.files.times import rate_for, read_dates, seconds_in

# The labels of settings, as `words` spells them.
NAMES = re.compile(r"(?:(?:trace|channel|signal|ch|kanal) ?)?(?:names?|titles?)|channels?|signal|kanal")
UNITS = re.compile(r"(?:v|y|vertical|channel|eng|engineering)? ?units?(?: label)?|einheit(?:en)?")
RATE = re.compile(
    r"(?:sampl(?:e|ing)|scan|data|acquisition|log(?:ging)?) ?(?:rate|freq(?:uency)?)"
    r"|(?:abtast|mess)(?:rate|frequenz)|samples per sec(?:ond)?|fs|f s|srate|fsamp"
)
STEP = re.compile(
    r"(?:sampl(?:e|ing)|scan|time|log(?:ging)?) ?(?:interval|period|step)|delta ?[xt]|d ?t|h ?resolution"
    r"|(?:x ?|time )?increment|(?:abtast|mess)intervall|abtastzeit"
)
_START = re.compile(
    r"(?:(?:start|trigger|test|log|recording|measurement) ?)?"
    r"(?:date|time|date ?(?:and )?time|(?:datum )?(?:uhr)?zeit|datum)"
    r"|(?:mess|prüf|test)?(?:start(?:ed)?(?: at)?|beginn?)|t0"
)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "s/s": 1.0, "ks/s": 1e3, "ms/s": 1e6, "sps": 1.0, "1/s": 1.0}
_QUANTITY = re.compile(r"\+?(\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,3})?) ?[(\[]?([^\d\s)\]]*|1/s)[)\]]?")
_LABEL = re.compile(r"[#%/ ]*([^\W\d][^:=(\[]{0,40}?) *(?:[(\[](.{1,8})[)\]])? *(?:[:=] *(.*))?")


class Settings:
    """Each of `rows` is a label and its values, or holds `label: value` in its first cell.

    Where a label comes twice, the one nearer to the samples holds. `decimal` is the samples' decimal mark.
    """

    def __init__(self, rows: Sequence[Sequence[str]], decimal: str | None = None) -> None:
        self._decimal = decimal
        self._rows: list[tuple[str, str, list[str]]] = []
        for cells in reversed(rows):
            if cells and (label := _LABEL.fullmatch(cells[0])):
                if label[3] and label[3].isdigit() and "".join(cells[1:2])[:1].isdigit():
                    continue  # The delimiter has cut a number in two, as in "Rate: 1,200 Hz".
                values = [label[3], *cells[1:]] if label[3] else list(cells[1:])
                self._rows.append((words(label[1]), label[2] or "", values))

    def value(self, label: str) -> str:
        return next((values[0] for _, values in self._labelled(re.compile(label))), "")

    def rate(self, column: int) -> float | None:
        """In hertz. A row may have a value above each column, as in the heading of LabVIEW."""
        for label, unit, values in self._rows:
            is_rate = RATE.fullmatch(label) or label == "rate"
            if not (is_rate or STEP.fullmatch(label)) or not values:
                continue
            is_row = 0 < column <= len(values) and all(_QUANTITY.fullmatch(v) for v in values[:column] if v)
            own = values[column - 1] if is_row else ""
            quantity = _QUANTITY.fullmatch(own) or _QUANTITY.fullmatch(values[0])
            if not quantity or not (number := self._number(quantity[1], bool(is_rate))):
                continue
            beside = "".join(values[1:2]).strip("()[]")
            is_unit = (
                beside.lower() in _HERTZ or seconds_in(beside) or (len(values) == 2 and beside.isalpha())
            )
            unit = quantity[2] or unit or (beside if is_unit else "")
            if (
                is_rate
                and unit != "mHz"
                and (hertz := _HERTZ.get(unit.lower(), not unit and label != "rate"))
            ):
                return rate_for(1 / number / hertz)
            # A bare interval of 100 is as likely in milliseconds.
            if (seconds := seconds_in(unit)) and (
                unit or (not is_rate and (number < 1 or label == "delta x"))
            ):
                return rate_for(number * seconds)
        return None

    def start(self) -> datetime | None:
        """Needs both the day and the time of day, in one row or in two."""
        days: list[str] = []
        clocks: list[str] = []
        # A plain "Date" may be that of the export.
        for _, values in sorted(self._labelled(_START), key=lambda row: not re.search("start|begin", row[0])):
            for text in (" ".join(values[:2]), values[0]):
                if ":" in text and (time := read_dates([text])[0]):
                    return time
            (clocks if ":" in values[0] else days).append(values[0])
            if days and clocks and re.match(r"\d+:\d\d(?::|$| )", clocks[0]):
                return read_dates([f"{days[0]} {clocks[0]}"])[0]
        return None

    def _number(self, text: str, is_rate: bool) -> float | None:
        """None where 2.400 may have decimals or thousands."""
        if either := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", text):
            if is_rate and self._decimal not in (None, either[1]):
                return float(text.replace(either[1], ""))
            if self._decimal != either[1] or text.endswith("000"):
                return None
        return float(text.replace(",", "."))

    def _labelled(self, pattern: re.Pattern[str]) -> Iterator[tuple[str, list[str]]]:
        return ((label, values) for label, _, values in self._rows if values and pattern.fullmatch(label))
