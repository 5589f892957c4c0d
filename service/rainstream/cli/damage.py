"""`rainstream damage` and `rainstream curves`."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from rainstream.cli.inputs import Outcome, each_file, expand_files
from rainstream.cli.options import (
    Assumptions,
    Classing,
    Correction,
    Json,
    MatrixInput,
    Reading,
    SampleRate,
    Server,
    grouped,
)
from rainstream.cli.output import readable_time, report, report_with_warnings
from rainstream.cli.remote_rating import checked, damages
from rainstream.cli.sources import FilesOrSources, Part, in_service

if TYPE_CHECKING:
    from rainstream.cli.file_counts import Loads
    from rainstream.rating.damage import DamageRequest


@dataclass
class Curve:
    curve: Annotated[
        str | None, Option(help="A standard curve, such as EN1993-1-9:2005/71; see `rainstream curves`.")
    ] = None
    amplitude: Annotated[float | None, Option(help="A point of your own S-N curve: half a range.")] = None
    range: Annotated[float | None, Option(help="Instead of --amplitude.")] = None
    cycles: Annotated[float | None, Option(help="The life at that point.")] = None
    slope: Annotated[float | None, Option(help="The exponent k of the curve.")] = None
    miner: Annotated[
        Literal["elementary", "original", "haibach"] | None,
        Option(help="How the curve goes on below its knee."),
    ] = None
    knee_cycles: Annotated[
        float | None, Option(help="Where the knee is; at the given point unless given.")
    ] = None
    slope_below_knee: Annotated[float | None, Option(help="Instead of --miner.")] = None
    cutoff_amplitude: Annotated[float | None, Option(help="Smaller amplitudes do no damage.")] = None
    cutoff_range: Annotated[float | None, Option(help="Instead of --cutoff-amplitude.")] = None

    def fields(self) -> dict[str, Any]:
        """The `curve` of a request."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {"standard" if name == "curve" else name: value for name, value in given.items()}


StressFactor = Annotated[
    float | None, Option(help="The stress is the load times this; in MPa for a standard curve.")
]
OwnResidue = Annotated[
    Literal["keep", "half", "full", "repeat"] | None,
    Option(help="How the residue counts: as for the channel's own curve, or else repeat."),
]


@dataclass
class Life:
    stress_factor: StressFactor = None
    prior_damage: Annotated[
        float | None, Option(help="What the part had before. It shortens the life left.")
    ] = None


def rating_fields(curve: Curve, correction: Correction, **others: Any) -> dict[str, Any]:
    """The fields of a damage request that the options give."""
    fields = {"curve": curve.fields(), "mean_stress": correction.fields(), **others}
    return {name: value for name, value in fields.items() if value not in (None, {})}


@grouped
def damage(
    files: FilesOrSources,
    curve: Curve,
    life: Life,
    correction: Correction,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    part: Part,
    server: Server,
    sample_rate: SampleRate = None,
    residue: OwnResidue = None,
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Rate files, channels or counts against an S-N curve.

    Samples are rated at their true values, unless an option asks for a grid. The equivalent range is a load:
    it does the same damage in the curve's --cycles, on a straight line of its --slope. A channel is rated
    by its own curve, stress factor and prior damage, as far as they are not given.
    """
    body = rating_fields(curve, correction, residue=residue, **asdict(life))
    if in_service(files, part):
        found, for_files = [], (classing, given, reading, sample_rate)
        outcome = Outcome({"": damages(files, part, server, body, for_files)}, [])
    else:
        from rainstream.cli.file_counts import Loads

        request, found = checked({"curve": {}, **body, "by_cell": False}), expand_files(files)
        outcome = each_file(found, partial(_rate, Loads(reading, classing, given, sample_rate), request))
    results = outcome.all
    columns = [*["file"] * (len(found) > 1), "name", "damage"]
    if any(result["damage_lower"] != result["damage_upper"] for result in results):
        columns += ["damage_lower", "damage_upper"]
    columns.append("repeats_to_failure")
    if not json and any(result["duration"] for result in results):
        results = [result | {"life_left": readable_time(result["remaining_seconds"])} for result in results]
        columns.append("life_left")
    report_with_warnings(
        results, [*columns, "equivalent_range", "unit", "slope", "cycles"], json, assumptions
    )
    outcome.check()


def _rate(loads: "Loads", request: "DamageRequest", file: str, said: list[str]) -> list[dict[str, Any]]:
    from rainstream_kernels import fatigue

    curve, options = request.curve.build(), request.options()
    results = []

    def add(about: Any, result: fatigue.Damage, load: fatigue.EquivalentLoad, tallies: Any) -> dict[str, Any]:
        fields = request.fields(result, about["unit"])
        if request.prior_damage and result.duration is None:
            fields["warnings"] += ("`prior_damage` shortens the life left, which needs the `sample_rate`.",)
        equivalent = {"equivalent_range": load.range, "slope": load.slope, "cycles": load.cycles}
        results.append(
            {"file": file, "name": about["name"], "unit": about["unit"], **fields, **equivalent, **tallies}
        )
        return results[-1]

    if loads.unbinned(file):
        for rating, about in loads.ratings(
            file, said, partial(fatigue.SignalRating, curve, [curve.slope], **options)
        ):
            result = rating.damage(request.prior_damage)
            add(about, result, rating.equivalent_load(curve.slope, cycles=curve.cycles), rating.tallies)
        return results
    correction = options["mean_stress"] and options["mean_stress"].for_loads(options["stress_factor"])
    for load in loads.counts(file, said):
        result = request.rate(load.counted)
        equivalent = fatigue.damage_equivalent_load(
            load.counted,
            slope=curve.slope,
            cycles=curve.cycles,
            residue=request.residue,
            mean_stress=correction,
        )
        added = add(load.about, result, equivalent, load.tallies)
        added["warnings"] = load.warnings(added["warnings"])
    return results


def curves(json: Json = False) -> None:
    """List the standard S-N curves, in stress ranges and MPa."""
    from rainstream.rating.damage import standard_curves

    columns = [
        "standard",
        "range",
        "cycles",
        "slope",
        "knee_range",
        "slope_below_knee",
        "cutoff_range",
        "unit",
    ]
    report(standard_curves(), columns, json)
