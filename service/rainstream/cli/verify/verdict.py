"""What both checks of `verify` give, and how they judge a channel's limits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rainstream.cli.output import print_json, print_table, warn
from rainstream.files import Channel, Recording
from rainstream.files.drives.rpc3 import header_text
from rainstream.names import unit_spelling
from rainstream_kernels.errors import positive

if TYPE_CHECKING:
    from rainstream.documents.rig_plots import Spectra


@dataclass
class Verdict:
    """`fields` are the JSON result, and `tables` its rows and columns as text. No `problems` is a pass."""

    fields: dict[str, Any]
    tables: list[tuple[Sequence[Mapping[str, Any]], Sequence[str]]]
    problems: list[str]
    warnings: list[str]
    spectra: Callable[[], Mapping[str, "Spectra"]]

    def show(self, about: Mapping[str, str], json: bool) -> None:
        if json:
            said = {"problems": self.problems, "warnings": self.warnings}
            print_json({**about, "verified": not self.problems, **self.fields, **said})
        else:
            for rows, columns in self.tables:
                if rows:
                    print_table(rows, columns)
                    print()
            print("NOT verified" if self.problems else "verified", flush=True)
        warn(self.warnings)


def file_step(recording: Recording, channel: Channel) -> float:
    """The load of one integer of an RPC III file, and else 0."""
    if recording.header.get("DATA_TYPE", "").upper() == "FLOATING_POINT":
        return 0.0
    return abs(float(recording.header.get(f"SCALE.CHAN_{channel.number}", "0").replace(",", ".")))


def rate_of(channel: Channel, given: float | None, otherwise: float | None = None) -> float | None:
    return (channel.rate or otherwise) if given is None else positive("sample_rate", given)


def unit_warnings(channel: Channel, source_unit: str) -> list[str]:
    """The units are compared as an RPC III header would spell them."""
    units = {unit_spelling(header_text(unit)) for unit in (channel.unit, source_unit) if unit}
    said = (
        f"{channel.name!r} is in {channel.unit!r}, and its source in {source_unit!r}. Neither was converted."
    )
    return [said] * (len(units) > 1)


def limit_rows(
    found: Sequence[float], allowed: Sequence[float | None], rate: float | None, step: float
) -> list[dict[str, Any]]:
    """Judge a channel's lowest load, highest load, and largest first and second differences.

    `allowed` has those four limits, the last two a second and a second squared. Rounding to the file's `step`
    may pass the loads by half of it, the first difference by one and the second by two.
    """
    if rate is None and any(limit is not None for limit in allowed[2:]):
        raise ValueError("the file has no time, so its rate and acceleration need its --sample-rate")
    rounding = step + 2**-23 * max(abs(found[0]), abs(found[1])) * (step > 0)
    rows = []
    for name, value, limit, order in zip(
        ("min", "max", "rate", "acceleration"), found, allowed, (0, 0, 1, 2), strict=True
    ):
        if order and rate is None:
            continue
        per_second, sign = (rate or 1) ** order, -1 if name == "min" else 1
        excess = None if limit is None else sign * (value * per_second - limit)
        # A file's rate has seven digits.
        slack = (order or 0.5) * rounding * per_second + 2e-6 * abs(limit or 0) * bool(order)
        kept = None if excess is None else bool(excess <= slack)
        rows.append({"quantity": name, "found": float(value * per_second), "limit": limit, "kept": kept})
    return rows


def broken(rows: Sequence[Mapping[str, Any]], name: str) -> list[str]:
    return [
        f"the {row['quantity']} of {name!r} is {row['found']:.7g}, beyond the limit of {row['limit']:.7g}"
        for row in rows
        if row["kept"] is False
    ]
