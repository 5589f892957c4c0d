"""Durations and times as a user types them, and as a table shows them."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from typer import BadParameter

from rainstream.cli.output import readable_time

_SECONDS = {"s": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_SECONDS |= {"d": 86_400, "day": 86_400, "y": 31_557_600, "year": 31_557_600}


def seconds(text: str) -> float:
    """Such as 600, 10min, 2000h, 7d or "20 years". A year has 365.25 days."""
    number = re.sub(r"[a-z]*$", "", text := text.strip())
    unit = text.removeprefix(number).removesuffix("s") or "s"
    try:
        value = float(number) * _SECONDS[unit if text[-2:] != "ms" else ""]
    except (ValueError, KeyError):
        value = math.nan
    if not 0 < value < math.inf:
        raise BadParameter(f"{text!r} is no duration; give seconds, or such as 10min, 2000h, 7d or 20y")
    return value


def instant(text: str) -> datetime:
    """A date, or a date and a time. It is in UTC unless it names a zone."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise BadParameter(
            f"{text!r} is no time; give such as 2026-06-01 or 2026-06-01T14:30+02:00"
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def readable(result: Mapping[str, Any]) -> dict[str, Any]:
    """A result of the service for a table. JSON has no infinity, so an unlimited life arrives as null."""
    left = result.get("remaining_seconds")
    if left is None and result.get("duration") is not None and result.get("damage") is not None:
        left = math.inf
    times = {
        name: re.sub(r"(\.\d+)?(Z|\+00:00)$", "Z", time)
        for name in ("start_time", "created")
        if (time := result.get(name))
    }
    lengths = {"duration": readable_time(result.get("duration") or None), "life_left": readable_time(left)}
    return {**result, **times, **lengths}
