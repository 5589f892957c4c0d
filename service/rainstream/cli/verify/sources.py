"""From `--against` to a count: a file's, or one in the service."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rainstream.cli.file_counts import counts_in
from rainstream.cli.lookup import KINDS, find, split_kind
from rainstream.cli.options import Classing, MatrixInput, Reading, Server, refuse_given
from rainstream.cli.output import warn
from rainstream.documents.count import count_from_summary
from rainstream.errors import ServiceError
from rainstream_kernels import Count


@dataclass
class Source:
    """`drive` is the description of a drive in the service, and else empty."""

    count: Count
    name: str
    unit: str
    drive: dict[str, Any]


def source_of(
    against: str, reading: Reading, classing: Classing, given: MatrixInput, server: Server
) -> Source:
    if against == "-" or Path(against).exists():
        ((count, about),) = counts_in(against, reading, classing, given, single=True)
        return Source(count, about["name"], about["unit"], {})
    try:
        with server.client() as client:
            found = find(client, against, *KINDS)
            document = client.matrix(**found.reference)
            drive = client.drive(found.id) if found.kind == "drive" else {}
    except ServiceError as error:
        if split_kind(against)[0] or not (error.code == "unreachable" or error.status == 404):
            raise
        problem = error.detail if error.status == 404 else f"no service answers at {server.url}"
        raise ValueError(f"--against {against} is no file, and {problem}") from None
    for group in (reading, classing, given):
        refuse_given(group, f"applies to a file, and {against} is a {found.kind} in the service")
    count = count_from_summary(document, document["counts"])
    warn(document["warnings"], document["name"] or found.id)
    return Source(count, document["name"] or found.id, document["unit"], drive)
