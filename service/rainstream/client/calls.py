"""The REST calls, written once. The blocking client returns their results, the asyncio one awaitables."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar
from urllib.parse import quote

import numpy as np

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
        query = {name: value for name, value in (self.query or {}).items() if value is not None}
        arguments: dict[str, Any] = {"method": self.method, "url": self.path, "params": query}
        if isinstance(self.body, bytes):
            return arguments | {"content": self.body, "headers": {"Content-Type": "text/csv"}}
        if self.body is not None:
            content = json.dumps(self.body, default=lambda value: np.asarray(value).tolist())
            return arguments | {"content": content, "headers": {"Content-Type": "application/json"}}
        return arguments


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

    def create_channel(self, id: str, lower: float, upper: float, classes: int = 64, **settings: Any) -> Json:
        body = {"lower": lower, "upper": upper, "classes": classes, **settings}
        return self._json(Request("PUT", path_of("channel", id), body=body))

    def channels(self) -> Items:
        return self._items("/v1/channels")

    def channel(self, id: str) -> Json:
        return self._json(Request("GET", path_of("channel", id)))

    def delete_channel(self, id: str) -> Json:
        return self._json(Request("DELETE", path_of("channel", id)))

    def set_curve(self, id: str, curve: Mapping[str, Any] | None, **options: Any) -> Json:
        """With None, the channel's curve is removed."""
        path = path_of("channel", id, "curve")
        return self._json(
            Request("PUT", path, body={"curve": curve, **options}) if curve else Request("DELETE", path)
        )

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
        return self._json(Request("POST", _source("damage", channel, count), body=body))

    def equivalent_load(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        return self._json(Request("POST", _source("equivalent-load", channel, count), body=body))

    def local_strain(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        return self._json(Request("POST", _source("local-strain", channel, count), body=body))

    def energy(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        return self._json(Request("POST", _source("energy", channel, count), body=body))

    def stress_strain(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        return self._json(Request("POST", _source("stress-strain", channel, count), body=body))

    def memory_curve(self, channel: str | None = None, *, count: str | None = None) -> Json:
        return self._json(Request("GET", _source("memory-curve", channel, count)))

    def create_count(self, channel: str | None = None, **body: Any) -> Json:
        """Freeze a channel, or make a count from others with `repeat`, `scale`, `superpose` and so on."""
        return self._json(
            Request("POST", "/v1/counts", body=body | ({"channel": channel} if channel else {}))
        )

    def import_count(self, document: Mapping[str, Any] | bytes, **csv_options: Any) -> Json:
        """From a count document, or the bytes of a CSV file."""
        return self._json(Request("POST", "/v1/counts", csv_options, document))

    def spectral(
        self, frequency: Sequence[float] | None = None, psd: Sequence[float] | None = None, **body: Any
    ) -> Json:
        """The frozen count of a spectrum, or of `trough_peak`."""
        spectrum = {} if frequency is None else {"frequency": frequency, "psd": psd}
        return self._json(Request("POST", "/v1/spectral", body=spectrum | body))

    def counts(self) -> Items:
        return self._items("/v1/counts")

    def count(self, id: str) -> Json:
        return self._json(Request("GET", path_of("count", id)))

    def delete_count(self, id: str) -> Json:
        return self._json(Request("DELETE", path_of("count", id)))

    def create_drive(self, channel: str | None = None, *, count: str | None = None, **body: Any) -> Json:
        return self._json(Request("POST", "/v1/drives", body={"channel": channel, "count": count, **body}))

    def drives(self) -> Items:
        return self._items("/v1/drives")

    def drive(self, id: str) -> Json:
        return self._json(Request("GET", path_of("drive", id)))

    def pause_drive(self, id: str) -> Json:
        return self._json(Request("POST", path_of("drive", id, "pause")))

    def resume_drive(self, id: str) -> Json:
        return self._json(Request("POST", path_of("drive", id, "resume")))

    def stop_drive(self, id: str) -> Json:
        return self._json(Request("POST", path_of("drive", id, "stop")))

    def delete_drive(self, id: str) -> Json:
        return self._json(Request("DELETE", path_of("drive", id)))

    def download_drive(
        self, id: str, file: str | os.PathLike[str], format: str = "f32", **query: Any
    ) -> Json:
        """Stream the signal into a file, which appears only once it is whole. Gives `bytes` and `warning`."""
        return self._save(Request("GET", path_of("drive", id, "signal"), {"format": format, **query}), file)
