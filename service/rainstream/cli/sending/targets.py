"""The channels that a file's loads go to: making the missing ones, and checking that the others fit."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rainstream.cli.options import Classing
from rainstream.cli.sending.options import Scaling
from rainstream.cli.wording import flag
from rainstream.client import Client, ServiceError
from rainstream.files import Channel, Recording
from rainstream.files.recording import Floats
from rainstream.names import unit_spelling

Status = dict[str, Any]


@dataclass
class Targets:
    """`curve` is the body of a request for a channel's curve. A status is asked for once, and then kept."""

    client: Client
    classing: Classing
    scaling: Scaling
    window: float | None
    curve: dict[str, Any] | None
    _statuses: dict[str, Status] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scale, bias = self.scaling.conversion or (1, 0)
        if not (scale and math.isfinite(scale) and math.isfinite(bias)):
            raise ValueError("--scale and --bias must be finite, and --scale must not be 0")

    def forget(self) -> None:
        self._statuses.clear()

    def status(self, id: str) -> Status | None:
        if id not in self._statuses and (found := self._asked(id)):
            self._statuses[id] = found
        return self._statuses.get(id)

    def check(self, ids: dict[Channel, str], sample_rate: float | None, said: list[str]) -> None:
        """Raises if a load does not fit its channel. Nothing is changed."""
        for channel, id in ids.items():
            status = self.status(id)
            if status:
                self._check_options(status)
                self._check_unit(channel, status, said)
            has_rate = sample_rate or channel.rate or (status and status["sample_rate"])
            if not has_rate and self.window:
                raise ValueError(f"--window needs the rate of {channel.name!r}; give --sample-rate")
            if not has_rate and status and status["window"]:
                said.append(f"{channel.name!r} has no rate, so it is in no window; see --sample-rate")

    def prepare(self, recording: Recording, ids: dict[Channel, str]) -> None:
        """Makes the missing channels, and gives the window and the curve to those that have none."""
        new = [channel for channel, id in ids.items() if not self.status(id)]
        for channel, grid in self._grids(recording, new).items():
            scale, bias = self.scaling.conversion or (1, 0)
            settings: dict[str, Any] = {"gate": self.classing.gate, "valid_range": self.classing.valid_range}
            settings |= {"unit": self._unit_of(channel)[:256], "scale": scale, "bias": bias}
            try:
                made = self.client.create_channel(ids[channel], window=self.window, **grid, **settings)
                self._statuses[ids[channel]] = made
            except ServiceError as error:
                if error.code != "channel_exists":
                    raise
                self.check({channel: ids[channel]}, None, [])  # Another push has just made it.
        for id in ids.values():
            if self.window and not self._statuses[id]["window"]:
                self._statuses[id] = self.client.set_timing(id, window=self.window)
            if self.curve and not self._statuses[id]["curve"]:
                self._statuses[id] = self.client.set_curve(id, **self.curve)

    def conversion(self, id: str) -> tuple[float, float]:
        """The scale and bias to apply before sending. A channel that has them applies them itself."""
        return (1, 0) if _is_scaled(self._statuses[id]) else self.scaling.conversion or (1, 0)

    def loads(self, id: str, values: Floats) -> Floats:
        """What a channel counts of a file's values, with NaN where it takes one as missing."""
        status, missing = self._statuses[id], self._statuses[id].get("missing_values")
        with np.errstate(over="ignore"):
            values = _scaled(values, *self.conversion(id))
            values = np.where(np.isin(values, missing), np.nan, values) if missing else values
            loads = _scaled(values, status["scale"], status["bias"])
        if valid := status.get("valid_range"):
            return np.where((loads < valid[0]) | (loads > valid[1]), np.nan, loads)
        return loads

    def newly_clipped(self, ids: Iterable[str], said: list[str]) -> dict[str, int]:
        """The samples that each channel has clipped since it was last asked."""
        clipped = {}
        for id in ids:
            before = self._statuses[id]
            may_clip = before["lower"] is not None and before["out_of_range"] == "clip"
            after = self._statuses[id] = (may_clip and self._asked(id)) or before
            clipped[id] = max(after["clipped"] - before["clipped"], 0)
            if clipped[id]:
                said.append(
                    f"{clipped[id]:,} samples were clipped: the grid of {id!r} runs from {after['lower']:g} "
                    f"to {after['upper']:g}, and its loads from {after['min']:g} to {after['max']:g}"
                )
        return clipped

    def _asked(self, id: str) -> Status | None:
        try:
            try:
                return self.client.channel(id)
            except ServiceError as error:
                if error.code != "forbidden":
                    raise
            return self.client.set_timing(id)  # A logger's token is given the status with any change.
        except ServiceError as error:
            if error.code == "unknown_channel":
                return None
            raise

    def _grids(self, recording: Recording, new: list[Channel]) -> dict[Channel, dict[str, Any]]:
        """Automatic, unless an option needs a fixed grid. An end that is not given comes from the data."""
        classing = self.classing
        policy = classing.out_of_range or ("clip" if classing.complete else "extend")
        fixed = {"classes": classing.classes, "edge_rule": classing.edge_rule, "out_of_range": policy}
        if classing.complete:
            return {channel: {"lower": classing.lower, "upper": classing.upper, **fixed} for channel in new}
        ends = (classing.lower, classing.upper, classing.out_of_range)
        if not new or (ends == (None, None, None) and classing.edge_rule == "up"):
            return {channel: {"classes": classing.classes} for channel in new}
        if not recording.repeatable or self.scaling.conversion:
            raise ValueError("for a pipe or scaled values, a fixed grid needs both --lower and --upper")
        from rainstream.cli.file_counts import grids_for  # It loads numba.

        grids = grids_for(recording, new, classing).items()
        return {channel: {"lower": grid.lower, "upper": grid.upper, **fixed} for channel, grid in grids}

    def _check_options(self, status: Status) -> None:
        defaults = asdict(Classing())
        asked = {name: value for name, value in asdict(self.classing).items() if value != defaults[name]}
        if self.scaling.conversion and _is_scaled(status):
            asked["scale"], asked["bias"] = self.scaling.conversion
        if self.window and status["window"]:
            asked["window"] = self.window
        advice = "leave the option out, or see --to and --prefix"
        for name, value in asked.items():
            if status[name] != (list(value) if isinstance(value, tuple) else value):
                held = "automatic" if status[name] is None and name in ("lower", "upper") else status[name]
                problem = f"the channel {status['id']!r} exists, and its {name} is {held}, not {value}"
                raise ServiceError("channel_exists", f"{problem}; {advice.replace('the option', flag(name))}")
        if self.curve and status["curve"] and self.curve != status["curve"]:
            raise ServiceError("channel_exists", f"the channel {status['id']!r} has another curve; {advice}")

    def _check_unit(self, channel: Channel, status: Status, said: list[str]) -> None:
        id, unit = status["id"], self._unit_of(channel)
        if _is_scaled(status) and not self.scaling.conversion:
            given = f", here in {channel.unit}," if channel.unit else ""
            said.append(
                f"the channel {id!r} takes each value{given} times {status['scale']} plus {status['bias']}"
            )
            unit = self.scaling.unit or ""
        if unit and status["unit"] and unit_spelling(unit) != unit_spelling(status["unit"]):
            raise ValueError(
                f"{channel.name!r} is in {unit}, but the channel {id!r} is in {status['unit']}. Give --scale "
                f"to convert it, --unit '{status['unit']}' if the two are the same, or another --to"
            )

    def _unit_of(self, channel: Channel) -> str:
        return self.scaling.unit or ("" if self.scaling.scale not in (None, 1) else channel.unit)


def _scaled(values: Floats, scale: float, bias: float) -> Floats:
    return values if (scale, bias) == (1, 0) else values * scale + bias


def _is_scaled(status: Status) -> bool:
    return (status["scale"], status["bias"]) != (1, 0)
