"""What a channel looks like now, from its record in the store."""

from typing import Any

import orjson

from rainstream.errors import ServiceError
from rainstream.rating.damage import DamageRequest
from rainstream.schema import library_errors
from rainstream.sources.live import restored
from rainstream.store.records import Record
from rainstream_kernels.counting.counter_arrays import CounterArrays

# A rate older than this says nothing about the present.
_RATE_SECONDS = 10


def has_curve(record: Record) -> bool:
    return bool(record.fields.get("curve"))


def status(record: Record) -> dict[str, Any]:
    """The settings and the live status. A channel with a curve must have been read with its cells."""
    fields, counter = record.fields, restored(record)
    age = max(record.now - int(fields["updated"]), 0) / 1000 if int(fields["updated"]) else None
    grid = counter.grid(0)
    return {
        "id": record.id,
        **orjson.loads(fields["settings"]),
        "grid": {"lower": grid.lower, "upper": grid.upper, "classes": grid.classes},
        **counter.tallies(0),
        "loops": counter.loops(0),
        "stream": fields["stream"].decode() or None,
        "offset": int(fields["offset"]),
        "connected": record.held,
        "rate": float(fields["rate"]) if record.held and age is not None and age < _RATE_SECONDS else 0.0,
        "age": age,
        **_damage(fields.get("curve"), counter),
    }


def _damage(stored: bytes | None, counter: CounterArrays) -> dict[str, Any]:
    if not stored:
        return {"curve": None, "damage": None, "damage_error": None}
    shown = {"curve": orjson.loads(stored), "damage": None, "damage_error": None}
    try:
        with library_errors():
            return shown | {"damage": DamageRequest.model_validate_json(stored).rate(counter.count(0)).damage}
    except ServiceError as error:  # Such as a mean beyond the ultimate strength. The rest is still wanted.
        return shown | {"damage_error": error.detail}
