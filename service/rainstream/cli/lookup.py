"""From what a user typed to one channel, count or drive in the service."""

import re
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
