"""Damage and equivalent loads of the channels and counts in the service."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rainstream.cli.lookup import Found
from rainstream.cli.options import Server, refuse_given
from rainstream.cli.output import note, shown
from rainstream.cli.sources import Part, looked_up
from rainstream.cli.wording import flag

if TYPE_CHECKING:
    from rainstream.client import Client
    from rainstream.rating.damage import DamageRequest

NO_CURVE = "give --curve, or --amplitude, --cycles and --slope"
_REMEDIES = {
    "`valid_range`": "Or leave out its run with `rainstream exclude`.",
    "`stress_factor`": "`rainstream channel set --stress-factor` keeps it with the channel.",
    "`sample_rate`": "See `rainstream channel set`.",
}
_INFINITE_IF_NULL = ("damage_upper", "repeats_to_failure", "range_upper")


def checked(body: Mapping[str, Any]) -> "DamageRequest":
    from rainstream.rating.damage import DamageRequest
    from rainstream.schema import library_errors

    with library_errors():
        request = DamageRequest.model_validate(body)
    request.check()
    return request


def with_own(channel: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a damage request: those that are `given`, and for the rest the channel's own.

    What another curve takes over is said, since it could pass unseen.
    """
    own = {name: value for name, value in (channel.get("curve") or {}).items() if value is not None}
    kept = [
        f"{flag(name)} {shown(value['method'] if isinstance(value, dict) else value)}"
        for name, value in own.items()
        if "curve" in given and name not in given and value != "repeat"
    ]
    if kept:
        note(f"{channel['id']} keeps its own {' and '.join(kept)} for this curve.")
    return {**own, **given}


def with_line(about: Mapping[str, Any], given: Mapping[str, Any], slope: float) -> dict[str, Any]:
    """The fields of a request for shares of the damage, which are the same on any line of this slope."""
    if "stress_factor" in given and "mean_stress" not in given:
        raise ValueError(f"--stress-factor changes no share of the damage without an S-N curve; {NO_CURVE}")
    # This line keeps the sums far from failure, and from overflow.
    return {**given, "curve": {"amplitude": span_of(about) or 1, "cycles": 1e20, "slope": slope}}


def span_of(about: Mapping[str, Any]) -> float:
    return float((about.get("max") or 0) - (about.get("min") or 0))


def of_a_channel(warnings: Sequence[str]) -> list[str]:
    """A warning that names a field gets the command that mends a channel."""
    mended = (
        " ".join([said, *(then for field, then in _REMEDIES.items() if field in said)]) for said in warnings
    )
    # A channel keeps the valid range that it was made with, so no command that rates it has that option.
    return [
        said.replace("`valid_range`", "`rainstream push --valid-range`, under a new id") for said in mended
    ]


def described(client: "Client", source: Found) -> dict[str, Any]:
    """A channel's status, or a count's summary."""
    return client.channel(source.id) if source.kind == "channel" else client.count(source.id)


def damages(
    names: Sequence[str], part: Part, server: Server, given: Mapping[str, Any], for_files: Sequence[Any]
) -> list[dict[str, Any]]:
    """A result for each source, as for a file's load. `for_files` are option groups and the sample rate."""
    results = []
    with looked_up(server, names) as (client, sources):
        for source in sources:
            _refuse(for_files, source)
            about, chosen = described(client, source), part.of(client, source)
            if "curve" not in (body := with_own(about, given)):
                raise ValueError(f"the {source.kind} {_name(about)!r} has no S-N curve; {NO_CURVE}")
            request = checked(body)
            result = client.damage(**chosen, **body, by_cell=False)
            curve, options = request.curve.build(), request.options()
            line: dict[str, Any] = {"slope": curve.slope, "cycles": curve.cycles}
            # The equivalent range is a load, while a strength is a stress.
            correction = body.get("mean_stress") and {
                name: value / options["stress_factor"] if value and name.endswith("strength") else value
                for name, value in body["mean_stress"].items()
            }
            load = client.equivalent_load(**chosen, **line, residue=request.residue, mean_stress=correction)
            if request.prior_damage and result["duration"] is None:
                result["warnings"].append("`prior_damage` shortens the life left, which needs a duration.")
            if result["duration"] is not None and result["remaining_seconds"] is None:
                result["remaining_seconds"] = math.inf
            results.append(_result(source, about, result) | {"equivalent_range": load["range"], **line})
    return results


def equivalent_loads(
    names: Sequence[str],
    part: Part,
    server: Server,
    bodies: Sequence[Mapping[str, Any]],
    for_files: Sequence[Any],
) -> list[dict[str, Any]]:
    """A result for each source and each of the requests' `bodies`."""
    results = []
    with looked_up(server, names) as (client, sources):
        for source in sources:
            _refuse(for_files, source)
            about, chosen = described(client, source), part.of(client, source)
            results += [_result(source, about, client.equivalent_load(**chosen, **body)) for body in bodies]
    return results


def _refuse(groups: Sequence[Any], source: Found) -> None:
    *groups, sample_rate = groups
    reason = f"is for files, and {source.id} is a {source.kind} in the service"
    for group in groups:
        refuse_given(group, reason)
    if sample_rate is not None:
        raise ValueError(f"--sample-rate {reason}; `rainstream channel set` gives a channel its rate")


def _name(about: Mapping[str, Any]) -> str:
    return str(about.get("name") or about["id"])


def _result(source: Found, about: Mapping[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    infinite = {name: math.inf for name in _INFINITE_IF_NULL if result.get(name, 0) is None}
    warnings = of_a_channel(result["warnings"]) if source.kind == "channel" else result["warnings"]
    warnings += ["The channel has no samples."] * (source.kind == "channel" and not about["samples"])
    return {**source.reference, "name": _name(about), **result, **infinite, "warnings": warnings}
