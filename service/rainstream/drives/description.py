"""A drive as it is asked for, stored and shown."""

import dataclasses
import math
import secrets
from typing import Any, Literal

import orjson
from pydantic import Field

from rainstream.schema import Body, Seed, Text, library_errors
from rainstream.sources.reference import Reference
from rainstream.sources.source import Frozen, Source, freeze
from rainstream.store.records import Record
from rainstream_kernels import Drive, DriveSignal, Waveform

# Checkpoints are evenly spaced, so a seek costs the same late in a test as early. These bound their room.
_MOST_CHECKPOINTS, _CHECKPOINT_BYTES, _CLOSEST_CHECKPOINTS = 1024, 32 << 20, 1 << 17


class WaveformFields(Body):
    """Rates are in hertz, `max_rate` in load a second, and `max_acceleration` in load a second squared."""

    sample_rate: float
    frequency: float | None = None
    shape: Literal["cosine", "linear"] = "cosine"
    max_rate: float | None = None
    max_acceleration: float | None = None
    rest: float | Literal["start"] | None = Field(
        None, description="With it, the drive starts and ends at this load, or at the load's own start"
    )


class DriveRequest(Reference):
    seed: Seed | None = Field(None, description="Random unless given")
    repeats: int = Field(1, ge=1)
    waveform: WaveformFields | None = None
    load_limits: tuple[float, float] | None = Field(
        None, description="A drive that would pass them is refused"
    )
    allow_clipped: bool = False
    name: Text | None = None

    def plan(self, source: Source) -> tuple[dict[str, Any], Frozen]:
        """The description, and the count to play. That is stored, so no later release can alter it."""
        count, about = source.load()
        with library_errors(within="waveform"):
            waveform = Waveform(**self.waveform.model_dump()) if self.waveform else None
        seed = secrets.randbelow(2**31) if self.seed is None else self.seed
        options = self.model_dump(include={"repeats", "load_limits", "allow_clipped"})
        drive = Drive(count, seed, waveform=waveform, **options)
        report = dataclasses.asdict(drive.report)
        origin = {
            "operation": "drive",
            **self.model_dump(mode="json", include={*Reference.model_fields, "repeats"}, exclude_none=True),
        }
        about |= {
            "name": self.name or about["name"],
            "origin": origin,
            "notes": [*about["notes"], *report.pop("notes")],
        }
        frozen = freeze(drive.count, about)
        checkpoints = min(max(_CHECKPOINT_BYTES // len(drive.signal().save()), 1), _MOST_CHECKPOINTS)
        return {
            **self.model_dump(),
            **{name: frozen.summary[name] for name in ("name", "unit", "created", "notes", "clipped")},
            **report,
            "seed": seed,
            "waveform": drive.waveform and dataclasses.asdict(drive.waveform),
            "checkpoint_points": max(math.ceil(report["turning_points"] / checkpoints), _CLOSEST_CHECKPOINTS),
        }, frozen


def description_of(record: Record) -> dict[str, Any]:
    description: dict[str, Any] = orjson.loads(record.fields["description"])
    return description


def signal_of(source: Source) -> DriveSignal:
    """A stored drive's signal, from its start."""
    description = description_of(source.record)
    waveform = description["waveform"] and Waveform(**description["waveform"])
    return DriveSignal(source.load()[0], description["seed"], waveform)


def shown(record: Record) -> dict[str, Any]:
    """The description and the progress."""
    fields, description = record.fields, description_of(record)
    del description["checkpoint_points"]
    acknowledged, finished = int(fields["acknowledged"]), fields["finished"] == b"1"
    state = "running" if record.held else "interrupted" if acknowledged else "ready"
    state = "finished" if finished else {b"pause": "paused", b"stop": "stopped"}.get(fields["command"], state)
    if finished:
        rate = description["waveform"] and description["waveform"]["sample_rate"]
        description |= {"samples": acknowledged, "duration": rate and acknowledged / rate, "estimated": False}
    progress = {"state": state, "acknowledged": acknowledged, "played": float(fields["played"])}
    unrated: dict[str, Any] = {"damage_ratio": None, "warnings": []}  # Format 1 has neither.
    return {"id": record.id, **unrated, **description, **progress, "connected": record.held}
