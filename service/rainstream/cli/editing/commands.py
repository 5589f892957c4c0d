"""`rainstream freeze`, `superpose`, `join`, `repeat`, `scale`, `regrid`, `extrapolate` and `omit`."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from rainstream.cli.damage import Curve, StressFactor, rating_fields
from rainstream.cli.editing.results import Fields, Result, combine, edit, keep_in_service, saved_count
from rainstream.cli.lookup import find
from rainstream.cli.options import Correction, MatrixInput, Reading, Server, grouped, refuse_given
from rainstream.cli.output import check_matrix_paths, check_not_input, note
from rainstream.cli.remote_rating import NO_CURVE, with_line, with_own
from rainstream.cli.sources import Part
from rainstream.cli.times import seconds
from rainstream.cli.wording import flag

Source = Annotated[
    str, Argument(help="A channel, a count's name or id, or a saved count's file.", show_default=False)
]
Sources = Annotated[
    list[str], Argument(help="Channels and counts' names or ids, or saved counts' files.", show_default=False)
]


@grouped
def freeze(source: Source, part: Part, result: Result, server: Server) -> None:
    """Keep a channel's count as it is now.

    It can be that of some of its runs or time. A saved count is put into the service.
    """
    from rainstream.cli.saved_counts import holds_counts
    from rainstream.documents.count import count_document

    check_matrix_paths(result.output or ())
    with server.client() as client:
        if (source == "-" or Path(source).is_file()) and holds_counts(source, Reading(), MatrixInput()):
            refuse_given(part, f"is for a channel, and {source} is a file")
            check_not_input(result.output or (), source)
            count, about = saved_count(source)
            made = client.import_count(count_document(count, about | {"name": result.name or about["name"]}))
        else:
            chosen = part.of(client, find(client, source, "channel", "count"))
            made = client.create_count(**chosen, name=result.name)
        keep_in_service(client, made, result)


@grouped
def superpose(
    sources: Sources,
    part: Part,
    result: Result,
    server: Server,
    weight: Annotated[
        list[float] | None,
        Option(min=0, help="How often a source occurs. Give one for all, or one for each source or --run."),
    ] = None,
    lifetime: Annotated[
        float | None,
        Option(
            parser=seconds, metavar="TIME", help="Such as 2000h. The weights are then shares of this time."
        ),
    ] = None,
    common_grid: Annotated[
        bool, Option("--common-grid", help="Move counts on different fixed grids to the coarsest of them.")
    ] = False,
) -> None:
    """Put loads together to a life, by their weights."""

    def weights(number: int, durations: Callable[[], list[float | None]]) -> list[float]:
        given = weight or [1.0]
        if len(given) not in (1, number):
            raise ValueError(f"give --weight once, or once for each of the {number} sources or runs")
        if not 0 < sum(given := (given * number)[:number]) < math.inf:
            raise ValueError("--weight must add up to a finite number above 0")
        if lifetime is None:
            return given
        lengths = [length for length in durations() if length]
        if len(lengths) < number:
            raise ValueError("--lifetime needs the duration of each source, and so its sample rate")
        return [share * lifetime / sum(given) / length for share, length in zip(given, lengths, strict=True)]

    combine(sources, part, result, server, weights, common_grid)


@grouped
def join(sources: Sources, part: Part, result: Result, server: Server) -> None:
    """Count loads as if they were one recording, in this order."""
    combine(sources, part, result, server)


@grouped
def repeat(
    source: Source,
    times: Annotated[int, Option(min=1, max=2**61, help="Passes of the load.")],
    part: Part,
    result: Result,
    server: Server,
) -> None:
    """Count a load that is played several times in a row."""
    edit(source, part, result, server, lambda _: {"repeat": times})


@grouped
def scale(
    source: Source,
    factor: Annotated[float, Option(help="The new load is the old one times this, plus --bias.")],
    part: Part,
    result: Result,
    server: Server,
    bias: Annotated[float, Option(help="See --factor.")] = 0.0,
    unit: Annotated[str | None, Option(help="Of the new load; the old one unless given.")] = None,
) -> None:
    """Scale and shift a count's loads, as from strain to stress."""
    if not math.isfinite(factor) or not math.isfinite(bias):
        raise ValueError("--factor and --bias must be finite numbers")

    def fields(about: Mapping[str, Any]) -> Fields:
        if unit is None and about["unit"] and abs(factor) != 1:
            note(f"note: The unit stays {about['unit']}. If the factor converts the load, give --unit.")
        return {"scale": {"factor": factor, "bias": bias, "unit": unit}}

    edit(source, part, result, server, fields)


@grouped
def regrid(
    source: Source,
    lower: Annotated[float, Option(help="The new grid's lower end.")],
    upper: Annotated[float, Option(help="The new grid's upper end.")],
    part: Part,
    result: Result,
    server: Server,
    classes: Annotated[int, Option(min=2, max=1024, help="Of the new grid.")] = 64,
    edge_rule: Annotated[Literal["up", "afnor"], Option(help="Where a load on a class edge goes.")] = "up",
) -> None:
    """Move a count to another grid."""
    grid = {"lower": lower, "upper": upper, "classes": classes, "edge_rule": edge_rule}
    edit(source, part, result, server, lambda _: {"regrid": grid})


@grouped
def extrapolate(
    source: Source,
    factor: Annotated[float, Option(help="The life is this many times as long as the measurement.")],
    load_limits: Annotated[
        tuple[float, float], Option(metavar="LOW HIGH", help="The loads that the part can never pass.")
    ],
    part: Part,
    result: Result,
    server: Server,
    seed: Annotated[int, Option(min=0, help="Of the added loops. The same seed gives the same count.")] = 0,
    bandwidth: Annotated[float, Option(help="Above 1, new loops lie further from the measured ones.")] = 1.0,
) -> None:
    """Estimate the count of a longer measurement.

    Rarer and larger loops appear in it. Extrapolate what was measured, before it is repeated or weighted:
    copies of a loop hide how rare it is.
    """
    fields = {"factor": factor, "load_limits": load_limits, "seed": seed, "bandwidth": bandwidth}
    edit(source, part, result, server, lambda _: {"extrapolate": fields})


@grouped
def omit(
    source: Source,
    part: Part,
    curve: Curve,
    correction: Correction,
    result: Result,
    server: Server,
    below_range: Annotated[float | None, Option(help="Drop the loops of a smaller range.")] = None,
    keep_damage: Annotated[
        float | None,
        Option(help="Drop the least damaging loops, and keep this share of the damage, as 0.99."),
    ] = None,
    stress_factor: StressFactor = None,
) -> None:
    """Shorten a test by leaving out small loops.

    For --keep-damage, give an S-N curve or only its --slope, unless the source is a channel with a curve.
    """
    if (below_range is None) == (keep_damage is None):
        raise ValueError("give either --below-range or --keep-damage")
    given = rating_fields(curve, correction, stress_factor=stress_factor)

    def fields(about: Mapping[str, Any]) -> Fields:
        if below_range is not None:
            refuse_given(curve, "is for --keep-damage")
            for name in given:
                raise ValueError(f"{flag(name)} is for --keep-damage")
            return {"omit": {"below_range": below_range}}
        if given.get("curve", {}).keys() == {"slope"}:
            rating = with_line(about, given, given["curve"]["slope"])
        elif "curve" not in (rating := with_own(about, given)):
            raise ValueError(f"--keep-damage needs an S-N curve; {NO_CURVE}; or give only --slope")
        names = ("curve", "mean_stress", "stress_factor")
        return {"omit": {"keep_damage": keep_damage, **{name: rating.get(name) for name in names}}}

    edit(source, part, result, server, fields)
