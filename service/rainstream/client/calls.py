"""The REST calls, written once. The blocking client returns their results, the asyncio one awaitables."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Generic, NamedTuple, TypeVar
from urllib.parse import quote

import numpy as np

from rainstream.limits import HISTORY_ITEMS

Json = TypeVar("Json")
Items = TypeVar("Items")
Bytes = TypeVar("Bytes")


class Request(NamedTuple):
    method: str
    path: str
    query: Mapping[str, Any] | None = None
    body: Mapping[str, Any] | bytes | None = None

    def arguments(self) -> dict[str, Any]:
        """For httpx."""
        query = {name: rfc3339(value) for name, value in (self.query or {}).items() if value is not None}
        arguments: dict[str, Any] = {"method": self.method, "url": self.path, "params": query}
        if isinstance(self.body, bytes):
            return arguments | {"content": self.body, "headers": {"Content-Type": "text/csv"}}
        if self.body is not None:
            content = json.dumps(self.body, default=_plain)
            return arguments | {"content": content, "headers": {"Content-Type": "application/json"}}
        return arguments


def rfc3339(value: Any) -> Any:
    """A datetime as text, and anything else as it is. The service refuses a time with no zone."""
    return value.isoformat() if isinstance(value, datetime) else value


def _plain(value: Any) -> Any:
    return rfc3339(value) if isinstance(value, datetime) else np.asarray(value).tolist()


def _listed(body: dict[str, Any]) -> dict[str, Any]:
    """One `run` may be given without a list."""
    return body | {"run": [body["run"]]} if isinstance(body.get("run"), str) else body


def _analysis(tail: str, channel: str | None, count: str | None, body: dict[str, Any]) -> Request:
    chosen = {name: body.pop(name, None) for name in ("run", "since", "until")}
    return Request("POST", _source(tail, channel, count), chosen, body)


def path_of(kind: str, id: str, tail: str = "") -> str:
    if id in ("", ".", ".."):
        raise ValueError(f"{id!r} is no id of a {kind}")
    return f"/v1/{kind}s/{quote(id, safe='')}" + (tail and f"/{tail}")


def _source(tail: str, channel: str | None, count: str | None, drive: str | None = None) -> str:
    given = [
        (kind, id)
        for kind, id in (("channel", channel), ("count", count), ("drive", drive))
        if id is not None
    ]
    if len(given) != 1:
        raise ValueError("name exactly one source, such as channel= or count=")
    return path_of(*given[0], tail)


class Calls(ABC, Generic[Json, Items, Bytes]):
    """Keyword arguments are the fields of the route's body or query; docs/http.md lists them."""

    @abstractmethod
    def _json(self, request: Request) -> Json: ...

    @abstractmethod
    def _items(self, path: str) -> Items: ...

    @abstractmethod
    def _bytes(self, request: Request) -> Bytes: ...

    @abstractmethod
    def _save(self, request: Request, file: str | os.PathLike[str]) -> Json: ...

    def ready(self) -> Json:
        """Raises `ServiceError` unless the service is ready."""
        return self._json(Request("GET", "/readyz"))

    def create_channel(
        self,
        id: str,
        lower: float | None = None,
        upper: float | None = None,
        classes: int | None = None,
        **settings: Any,
    ) -> Json:
        """Make a channel with `classes` classes between the loads `lower` and `upper`, and give its status.

        Without `lower` and `upper` the grid is automatic, and `classes` defaults to 128 instead of 64.
        `settings` are such as `unit`, `gate`, `scale`, `sample_rate` (Hz) and `window` (seconds).
        """
        grid = {"lower": lower, "upper": upper, "classes": classes}
        body = {name: value for name, value in grid.items() if value is not None} | settings
        return self._json(Request("PUT", path_of("channel", id), body=body))

    def channels(self) -> Items:
        """The status of every channel."""
        return self._items("/v1/channels")

    def channel(self, id: str) -> Json:
        """A channel's status: its settings, tallies, `duration` in seconds, `damage` and `warnings`."""
        return self._json(Request("GET", path_of("channel", id)))

    def delete_channel(self, id: str) -> Json:
        """Delete a channel with its runs. Counts and drives that were made from it stay."""
        return self._json(Request("DELETE", path_of("channel", id)))

    def set_timing(self, id: str, **timing: float | None) -> Json:
        """Give a channel a `sample_rate` (Hz) or a `window` (seconds). None removes either."""
        return self._json(Request("PATCH", path_of("channel", id), body=timing))

    def runs(self, channel: str) -> Items:
        """The channel's runs, oldest first. A run is what one stream gave the channel."""
        return self._items(path_of("channel", channel, "runs"))

    def change_run(self, channel: str | None, stream: str, **change: Any) -> Json:
        """Set a run's `excluded` or `name`. If `channel` is None, do so in every channel of the stream."""
        path = "/v1/runs" if channel is None else path_of("channel", channel, "runs")
        return self._json(Request("PATCH", path, {"stream": stream}, change))

    def position(self, channel: str, stream: str) -> Json:
        """The `offset` of a stream in a channel, and its sender's last `cursor` with the `cursor_offset`."""
        return self._json(Request("GET", path_of("channel", channel, "position"), {"stream": stream}))

    def positions(self, channel: str) -> Json:
        """What `position` gives, as `items`, for every stream that the channel remembers."""
        return self._json(Request("GET", path_of("channel", channel, "positions")))

    def history(self, channel: str, *, after: str | None = None, **body: Any) -> Json:
        """Damage and equivalent loads `by` run or window. Past 20,000 `items`, pass `next` as `after`."""
        query = {"after": after, "limit": HISTORY_ITEMS}
        return self._json(Request("POST", path_of("channel", channel, "history"), query, _listed(body)))

    def export_history(self, channel: str, **body: Any) -> Bytes:
        """What `history` gives, whole and as the bytes of a CSV file."""
        path = path_of("channel", channel, "history")
        return self._bytes(Request("POST", path, {"format": "csv"}, _listed(body)))

    def curves(self) -> Items:
        """The standard S-N curves."""
        return self._items("/v1/curves")

    def set_curve(self, id: str, curve: Mapping[str, Any] | None, **options: Any) -> Json:
        """Set the S-N `curve` for a channel's status, with the `options` of `damage`. None removes it."""
        path = path_of("channel", id, "curve")
        return self._json(
            Request("PUT", path, body={"curve": curve, **options}) if curve else Request("DELETE", path)
        )

    def create_set(self, id: str, kind: str, inputs: Sequence[str], **fields: Any) -> Json:
        """Make the combined channels of a "rosette", a load "rose" or "projections"."""
        return self._json(Request("PUT", path_of("set", id), body={"kind": kind, "inputs": inputs, **fields}))

    def sets(self) -> Items:
        """Every set of directions."""
        return self._items("/v1/sets")

    def channel_set(self, id: str) -> Json:
        """A set's `kind`, `inputs` and `directions`. Angles are in degrees."""
        return self._json(Request("GET", path_of("set", id)))

    def delete_set(self, id: str) -> Json:
        """Delete a set and the channels of its directions."""
        return self._json(Request("DELETE", path_of("set", id)))

    def set_damage(self, id: str, **body: Any) -> Json:
        """The damage in each direction of a set, and the `critical` one."""
        chosen = {name: body.pop(name, None) for name in ("run", "since", "until")}
        return self._json(Request("POST", path_of("set", id, "damage"), chosen, body))

    def matrix(
        self, channel: str | None = None, *, count: str | None = None, drive: str | None = None, **query: Any
    ) -> Json:
        """The count document of a channel, a frozen count or a drive."""
        return self._json(Request("GET", _source("matrix", channel, count, drive), query))

    def export(
        self, channel: str | None = None, *, count: str | None = None, format: str = "csv", **query: Any
    ) -> Bytes:
        """The matrix as a file: csv, png or json."""
        return self._bytes(Request("GET", _source("matrix", channel, count), {"format": format, **query}))

    def histogram(
        self, kind: str, channel: str | None = None, *, count: str | None = None, **query: Any
    ) -> Json:
        """`kind` is load-spectrum, range-pairs, level-crossings or peaks."""
        return self._json(Request("GET", _source(quote(kind, safe=""), channel, count), query))

    def damage(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """The Palmgren-Miner damage of a `channel`, or of a frozen `count`.

        `curve` is such as `{"amplitude": 100, "cycles": 1e6, "slope": 5}` or `{"standard": NAME}`. The other
        fields are `mean_stress`, `residue`, `stress_factor`, `prior_damage` and `by_cell`.
        """
        return self._json(_analysis("damage", channel, count, body))

    def equivalent_load(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """The load that does the same damage at a `slope`, in `cycles` cycles or at a `frequency` (Hz)."""
        return self._json(_analysis("equivalent-load", channel, count, body))

    def local_strain(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """The expected damage at a notch, for a `material` and a `notch_factor`."""
        return self._json(_analysis("local-strain", channel, count, body))

    def energy(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """The energy per volume that a material `model` dissipates: a stress in MPa gives MJ/m³."""
        return self._json(_analysis("energy", channel, count, body))

    def stress_strain(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """The stress and strain of a material `model` along the count's residue."""
        return self._json(_analysis("stress-strain", channel, count, body))

    def memory_curve(self, channel: str | None = None, *, count: str | None = None, **query: Any) -> Json:
        """The corners, as `radii` and `values` in load units, of the memory that the residue leaves."""
        return self._json(Request("GET", _source("memory-curve", channel, count), query))

    def create_count(self, channel: str | None = None, **body: Any) -> Json:
        """Freeze a channel, or make a count from others with `repeat`, `scale`, `superpose` and so on."""
        return self._json(
            Request("POST", "/v1/counts", body=_listed(body) | ({"channel": channel} if channel else {}))
        )

    def import_count(self, document: Mapping[str, Any] | bytes, **csv_options: Any) -> Json:
        """Store a frozen count from a count document, or from the bytes of a CSV file."""
        return self._json(Request("POST", "/v1/counts", csv_options, document))

    def spectral(
        self, frequency: Sequence[float] | None = None, psd: Sequence[float] | None = None, **body: Any
    ) -> Json:
        """Store the expected count of a `psd` (load²/Hz) over `frequency` (Hz), for `duration` seconds.

        Give a `trough_peak` matrix with `lower` and `upper` instead, if you have no spectrum.
        """
        spectrum = {} if frequency is None else {"frequency": frequency, "psd": psd}
        return self._json(Request("POST", "/v1/spectral", body=spectrum | body))

    def counts(self) -> Items:
        """Every frozen count without its matrix, newest first."""
        return self._items("/v1/counts")

    def count(self, id: str) -> Json:
        """A frozen count without its matrix, which `matrix(count=id)` gives."""
        return self._json(Request("GET", path_of("count", id)))

    def delete_count(self, id: str) -> Json:
        """Delete a frozen count. Drives that were made from it stay."""
        return self._json(Request("DELETE", path_of("count", id)))

    def create_drive(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        """Make a drive from a `channel` or a frozen `count`, and give its `id` and report.

        The fields are `seed`, `repeats`, `load_limits`, `allow_clipped`, `name` and `waveform`, which is such
        as `{"sample_rate": 1024, "frequency": 20, "rest": 0}`: two rates in Hz, and a load.
        """
        return self._json(
            Request("POST", "/v1/drives", body={"channel": channel, "count": count, **_listed(body)})
        )

    def drives(self) -> Items:
        """Every drive's report and progress, newest first."""
        return self._items("/v1/drives")

    def drive(self, id: str) -> Json:
        """A drive's report, its `state` and the samples `acknowledged`."""
        return self._json(Request("GET", path_of("drive", id)))

    def pause_drive(self, id: str) -> Json:
        """Hold the rig at the first turning point that has not been sent. This is no emergency stop."""
        return self._json(Request("POST", path_of("drive", id, "pause")))

    def resume_drive(self, id: str) -> Json:
        """Let a paused drive go on."""
        return self._json(Request("POST", path_of("drive", id, "resume")))

    def stop_drive(self, id: str) -> Json:
        """End a drive for good, at the first turning point that has not been sent."""
        return self._json(Request("POST", path_of("drive", id, "stop")))

    def delete_drive(self, id: str) -> Json:
        """Delete a drive."""
        return self._json(Request("DELETE", path_of("drive", id)))

    def download_drive(
        self, id: str, file: str | os.PathLike[str], format: str = "f32", **query: Any
    ) -> Json:
        """Stream the signal into a file, which appears only once it is whole. Gives `bytes` and `warning`."""
        return self._save(Request("GET", path_of("drive", id, "signal"), {"format": format, **query}), file)
