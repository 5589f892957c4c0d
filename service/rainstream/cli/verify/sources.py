"""From `--against` to a count: a file's, or one in the service."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rainstream.cli.file_counts import counts_in
from rainstream.cli.options import Classing, MatrixInput, Reading, Server, refuse_given
from rainstream.documents.count import count_from_summary
from rainstream.errors import ServiceError
from rainstream_kernels import Count

_KINDS = ("channel", "count", "drive")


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
    prefix, _, rest = against.partition(":")
    kinds, key = ([prefix], rest) if prefix in _KINDS and rest else (list(_KINDS), against)
    try:
        with server.client() as client:
            found = [
                (kind, item)
                for kind in kinds
                for item in getattr(client, f"{kind}s")()
                if key in (item["id"], item.get("name"))
            ]
            # A count or a drive takes its channel's id as its name, so an id comes first.
            found = [(kind, item) for kind, item in found if item["id"] == key] or found
            if not found:
                raise ValueError(
                    f"--against {against} is no file, and no {' or '.join(kinds)} in the service"
                )
            if len(found) > 1:
                listed = ", ".join(f"{kind}:{item['id']}" for kind, item in found[:10])
                raise ValueError(f"--against {against} fits several; give one of {listed}")
            ((kind, item),) = found
            document = client.matrix(**{kind: item["id"]})
    except ServiceError as error:
        if error.code == "unreachable" and len(kinds) > 1:
            raise ValueError(
                f"--against {against} is no file, and no service answers at {server.url}"
            ) from None
        raise
    for group in (reading, classing, given):
        refuse_given(group, f"applies to a file, and {against} is a {kind} in the service")
    count = count_from_summary(document, document["counts"])
    return Source(count, document["name"] or item["id"], document["unit"], item if kind == "drive" else {})
