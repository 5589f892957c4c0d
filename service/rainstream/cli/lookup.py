"""From what a user typed to the channels, runs, counts and drives in the service."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from rainstream.errors import ServiceError

if TYPE_CHECKING:
    from rainstream.client import Client

KINDS = ("channel", "count", "drive")
_GIVEN_BY_THE_SERVICE = re.compile(r"[0-9a-f]{21}")
_LISTED = 10


class Found(NamedTuple):
    kind: str
    id: str

    @property
    def reference(self) -> dict[str, Any]:
        """For a call of the client, such as `client.matrix(**found.reference)`."""
        return {self.kind: self.id}


def split_kind(key: str) -> tuple[str | None, str]:
    """The kind that a key such as "count:good laps" names, and the rest of it."""
    kind, _, rest = key.partition(":")
    return (kind, rest) if kind in KINDS and rest else (None, key)


def find(client: "Client", key: str, *kinds: str) -> Found:
    """The one thing of these `kinds` that has `key` as its id, or else as its name.

    An id comes first, since a frozen count is named after its channel unless it is given a name.
    """
    kind, key = split_kind(key)
    if kind and kind not in kinds:
        raise ValueError(f"this command takes a {' or a '.join(kinds)}, and not a {kind}")
    kinds = (kind,) if kind else kinds
    if len(kinds) == 1 and (kinds[0] == "channel" or _GIVEN_BY_THE_SERVICE.fullmatch(key)):
        return Found(kinds[0], key)
    try:
        return _by_id(client, key, kinds) or _by_name(client, key, kinds)
    except ServiceError as error:
        if error.code == "forbidden":  # A token that may not read can still be used with ids.
            return Found(kinds[0], key)
        raise


def _by_id(client: "Client", key: str, kinds: tuple[str, ...]) -> Found | None:
    from rainstream.schema import ID_PATTERN

    for kind in kinds if re.fullmatch(ID_PATTERN, key) else ():
        try:
            return Found(kind, getattr(client, kind)(key)["id"])
        except ServiceError as error:
            if error.code != f"unknown_{kind}":
                raise
    return None


def _by_name(client: "Client", key: str, kinds: tuple[str, ...]) -> Found:
    listed = [(kind, item) for kind in kinds if kind != "channel" for item in getattr(client, f"{kind}s")()]
    named = [(kind, item) for kind, item in listed if item["name"] == key]
    if len(named) == 1:
        return Found(named[0][0], named[0][1]["id"])
    if len(named) == len({kind for kind, _ in named}) > 1:  # A drive is named after its count.
        keys = " or ".join(repr(f"{kind}:{key}") for kind, _ in named)
        raise ValueError(f"a count and a drive have the name {key!r}; give {keys}")
    if named:
        candidates = [f"{item['id']} (a {kind} of {item['created']})" for kind, item in named]
        raise ValueError(
            f"{len(named):,} have the name {key!r}; give one of these ids: {some_of(candidates)}"
        )
    names = [item["name"] for _, item in listed]
    names += [item["id"] for item in client.channels()] if "channel" in kinds else []
    absent = " and ".join(f"no {kind} {key!r}" for kind in kinds)
    raise ServiceError(f"unknown_{kinds[0]}", f"there is {absent}{suggestion(key, names)}")


def suggestion(key: str, names: list[str]) -> str:
    """The end of a message, with the names that are like `key`."""
    import difflib

    names = list(dict.fromkeys(filter(None, names)))
    alike = [name for name in names if key.lower() in name.lower()] or difflib.get_close_matches(key, names)
    return f"; did you mean {some_of([repr(name) for name in alike], ' or ')}?" if alike else ""


def some_of(texts: list[str], between: str = ", ") -> str:
    more = len(texts) - _LISTED
    return between.join(texts[:_LISTED]) + (f", and {more:,} more" if more > 0 else "")


def is_pattern(key: str) -> bool:
    return "*" in key or "?" in key


def find_channels(client: "Client", keys: Sequence[str]) -> list[dict[str, Any]]:
    """The status of each channel with one of these ids, in which * and ? are wildcards. No key means all."""
    if not keys:
        return client.channels()
    every = client.channels() if any(map(is_pattern, keys)) else []
    found = []
    for key in (find(client, key, "channel").id for key in keys):
        fitting = [channel for channel in every if fnmatchcase(channel["id"], key)]
        if not fitting and not _by_id(client, key, ("channel",)):
            ids = [channel["id"] for channel in every or client.channels()]
            raise ServiceError("unknown_channel", f"there is no channel {key!r}{suggestion(key, ids)}")
        found += fitting or [client.channel(key)]
    return list({channel["id"]: channel for channel in found}.values())


def runs_called(key: str, runs: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The runs of the stream `key`; else those of that name; else of that file; else those that it fits."""

    def spellings(name: str) -> tuple[str, ...]:
        file = PurePosixPath(name.replace("\\", "/"))
        return name, file.name, file.stem

    runs = [run for run in runs if run["stream"]]  # Old runs that were joined have none.
    tests: list[Callable[[dict[str, Any]], bool]] = [
        lambda run: run["stream"] == key,
        lambda run: run["name"] == key,
        lambda run: key in spellings(run["name"] or ""),
        lambda run: is_pattern(key) and any(fnmatchcase(name, key) for name in spellings(run["name"] or "")),
    ]
    return next((found for test in tests if (found := list(filter(test, runs)))), [])


def find_runs(key: str, runs: Sequence[dict[str, Any]], where: str) -> list[dict[str, Any]]:
    """Those of `runs` that `key` stands for. Only a pattern may stand for several streams."""
    found = runs_called(key, runs)
    if not found:
        alike = suggestion(key, [run["name"] for run in runs]) or "; `rainstream runs` lists them"
        raise ServiceError("unknown_run", f"there is no run {key!r} in {where}{alike}")
    streams = {run["stream"]: run for run in reversed(found)}
    if len(streams) > 1 and not is_pattern(key):
        candidates = [
            f"{name!r} (in {run['channel']}, of {run['start_time']})" for name, run in streams.items()
        ]
        raise ValueError(
            f"{len(streams):,} runs in {where} are called {key!r}; "
            f"give one of these streams: {some_of(candidates[::-1])}"
        )
    return found


def runs_of(client: "Client", channel: str) -> list[dict[str, Any]]:
    return [{"channel": channel, **run} for run in client.runs(channel)]
