"""What a command works on: files, or channels and counts in the service, or a part of a channel."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rainstream.cli.lookup import Found, find, find_channels, find_runs, is_pattern, runs_of, split_kind
from rainstream.cli.options import Server, refuse_given
from rainstream.cli.times import instant
from rainstream.errors import ServiceError

if TYPE_CHECKING:
    from rainstream.client import Client

FilesOrSources = Annotated[
    list[str],
    Argument(
        metavar="SOURCE",
        help="Files, folders, or - for standard input; or else channels, and counts' names or ids.",
        show_default=False,
    ),
]

# A channel's id may have a dot too, as in front-left.fz.
_FILE_SUFFIX = re.compile(
    r".*\.(csv|tsv|txt|dat|asc|json|np[yz]|rsp|drv|rpc|tim|tdms|mf4|mdf|mat|wav|parquet|xlsx|outb?"
    r"|h5|f32|bin|zip|gz|bz2|xz)",
    re.IGNORECASE,
)


@dataclass
class Part:
    run: Annotated[
        list[str] | None,
        Option(help="Only this run of the channel, by its name or stream; * is a wildcard. May be repeated."),
    ] = None
    since: Annotated[
        datetime | None,
        Option(
            parser=instant, metavar="TIME", help="Only from this date or time; in UTC unless it has a zone."
        ),
    ] = None
    until: Annotated[
        datetime | None, Option(parser=instant, metavar="TIME", help="Only up to this date or time.")
    ] = None

    def of(self, client: "Client", source: Found) -> dict[str, Any]:
        """The source and this part of it, as arguments for the client or fields of a body."""
        if source.kind != "channel":
            refuse_given(self, f"is for a channel: a {source.kind} has no runs or windows")
        if self.since and self.until and self.since >= self.until:
            raise ValueError("--since must be before --until")
        runs, streams = runs_of(client, source.id) if self.run else [], []
        for key in self.run or ():
            found = find_runs(key, runs, source.id)
            # An excluded run is read only where it is named, so a wildcard passes over it.
            if not (kept := [run["stream"] for run in found if not (run["excluded"] and is_pattern(key))]):
                raise ValueError(f"--run {key} fits only runs that are excluded")
            streams += kept
        chosen = {"run": list(dict.fromkeys(streams)), "since": self.since, "until": self.until}
        return source.reference | {name: value for name, value in chosen.items() if value}


def in_service(names: Sequence[str], part: Part, folders: bool = True) -> bool:
    """Whether the names are of channels and counts, since none is a file or is written like one."""

    def is_file(name: str) -> bool:
        if split_kind(name)[0]:
            return False
        path = Path(name)
        try:
            there = path.exists() and (folders or not path.is_dir())
            in_a_folder = bool(re.search(r"[/\\]", name)) and path.parent.is_dir()
        except OSError:  # Such as a name that is too long for a file.
            return False
        return there or in_a_folder or name == "-" or bool(_FILE_SUFFIX.fullmatch(name))

    if not (files := list(filter(is_file, names))):
        return True
    for name in names:
        if split_kind(name)[0]:
            raise ValueError(
                f"give either files, such as {files[0]}, or what is in the service, such as {name}"
            )
    refuse_given(part, f"is for a channel, and {files[0]} is a file; for a channel, write channel:ID")
    return False


@contextmanager
def looked_up(
    server: Server, names: Sequence[str], kinds: Sequence[str] = ("channel", "count")
) -> Iterator[tuple["Client", list[Found]]]:
    """A client, and the channels and counts that are meant by names that are no files."""
    with server.client() as client:
        found: list[Found] = []
        for name in names:
            try:
                found += _meant(client, name, kinds)
            except ServiceError as error:
                if split_kind(name)[0] or not error.code.startswith(("unknown_", "unreachable")):
                    raise
                if error.code == "unreachable":
                    raise ValueError(
                        f"{name} is no file, and no service answers at {server.url} "
                        "(is `rainstream serve` running? see --url)"
                    ) from None
                raise ValueError(f"{name} is no file, and {error.detail}") from None
        yield client, found


def _meant(client: "Client", name: str, kinds: Sequence[str]) -> list[Found]:
    if is_pattern(name) and re.fullmatch(r"(channel:)?[\w.*?-]+", name):
        return [Found("channel", channel["id"]) for channel in find_channels(client, [name])]
    return [find(client, name, *kinds)]
