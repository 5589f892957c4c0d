"""From files to the rating of a set of directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rainstream.cli.inputs import each_file
from rainstream.cli.options import Reading
from rainstream.cli.output import progress
from rainstream.cli.records import check_in_step
from rainstream.cli.unused_options import refuse_unused
from rainstream.files import FileError, open_recording
from rainstream.rating.damage import DamageRequest
from rainstream.rating.directions import SetFields, ranking
from rainstream.schema import library_errors
from rainstream_kernels.combining import Directions
from rainstream_kernels.combining.critical import push_directions
from rainstream_kernels.errors import interval
from rainstream_kernels.fatigue import SignalRating
from rainstream_kernels.fatigue.results import remaining_seconds, repeats_to_failure


class _Rated(NamedTuple):
    """One file. `results` has an item for each direction."""

    file: str
    inputs: list[str]
    directions: Directions
    unit: str
    results: list[dict[str, Any]]


@dataclass
class _Rating:
    fields: SetFields
    request: DamageRequest
    reading: Reading
    gate: float
    valid_range: tuple[float, float] | None
    sample_rate: float | None

    def of_file(self, file: str, said: list[str]) -> list[_Rated]:
        request, needed = self.request, self.fields.inputs_needed
        with open_recording(file, self.reading.options()) as recording:
            try:
                refuse_unused(self.reading, recording, file)
                if len(inputs := recording.choose(self.reading.channel or ())) != needed:
                    listed = ", ".join(repr(channel.name) for channel in inputs[:20])
                    raise FileError(
                        f"--kind {self.fields.kind} takes {needed} channels, not {len(inputs)} ({listed}); "
                        "give --channel for each, in the order of their angles",
                        file=file,
                    )
                check_in_step(inputs, recording.name)
                directions, unit = self.fields.build([channel.unit for channel in inputs])
                options: dict[str, Any] = request.options() | {
                    "gate": self.gate,
                    "sample_rate": self.sample_rate or inputs[0].rate,
                }
                ratings = [SignalRating(request.curve.build(), **options) for _ in directions.items]
                with progress(f"Rating {recording.name}") as show:
                    for block in recording.blocks(inputs):
                        rows = block.samples[:, [block.channels.index(channel) for channel in inputs]]
                        if self.valid_range:
                            rows[(rows < self.valid_range[0]) | (rows > self.valid_range[1])] = np.nan
                        push_directions(rows, directions, ratings)
                        show(block.progress)
            finally:
                said += recording.warnings
        results = [request.fields(each.damage(request.prior_damage), unit) | each.tallies for each in ratings]
        return [_Rated(file, [channel.name for channel in inputs], directions, unit, results)]


def rate_files(
    files: list[str], options: dict[str, Any], reading: Reading, body: dict[str, Any]
) -> dict[str, Any]:
    """`options` are the command's own, and `body` is that of a request for damage."""
    gate, valid_range, sample_rate = (options.pop(name) for name in ("gate", "valid_range", "sample_rate"))
    with library_errors():
        fields = SetFields.model_validate(options)
        request = DamageRequest.model_validate(body | {"by_cell": False})
    request.check()
    fields.build(["m/m"] * fields.inputs_needed)  # Refuse once what would be wrong for every file.
    SignalRating(gate=gate, sample_rate=sample_rate)
    valid_range = valid_range and interval("valid_range", valid_range)
    outcome = each_file(files, _Rating(fields, request, reading, gate, valid_range, sample_rate).of_file)
    outcome.check()  # A sum that lacks a file would name a wrong direction.
    first, *others = rated = outcome.all
    for other in others:
        if (other.inputs, other.unit) != (first.inputs, first.unit):
            ours, theirs = (
                f"{', '.join(each.inputs)} in {each.unit or 'no unit'}" for each in (first, other)
            )
            raise FileError(f"this holds {theirs}, but {first.file} holds {ours}", file=other.file)
    results = [_added(rated, at, request) for at in range(len(first.results))] if others else first.results
    about = {"files": files, "inputs": first.inputs, "unit": first.unit}
    return about | ranking(fields, first.directions, request, results)


def _added(rated: Sequence[_Rated], direction: int, request: DamageRequest) -> dict[str, Any]:
    results = [each.results[direction] for each in rated]
    sums = ("damage", "damage_lower", "damage_upper", "samples", "missing")
    total: dict[str, Any] = results[0] | {name: sum(result[name] for result in results) for name in sums}
    durations, damage = [result["duration"] for result in results], total["damage"]
    duration = None if None in durations else sum(durations)
    shared = [said for said in total["assumptions"] if all(said in each["assumptions"] for each in results)]
    return total | {
        "repeats_to_failure": repeats_to_failure(damage),
        "duration": duration,
        "remaining_seconds": remaining_seconds(damage, request.prior_damage, duration),
        "min": min((each["min"] for each in results if each["min"] is not None), default=None),
        "max": max((each["max"] for each in results if each["max"] is not None), default=None),
        "assumptions": [*shared, "Each file is rated alone, so loops from one file to another are left out."],
        "warnings": [
            f"{each.file}: {said}" for each in rated for said in each.results[direction]["warnings"]
        ],
    }
