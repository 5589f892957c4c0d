"""`rainstream count` and `rainstream damage`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

from typer import Option

from rainstream.cli.ids import ids_for
from rainstream.cli.options import (
    Assumptions,
    Classing,
    File,
    Form,
    Json,
    MatrixFiles,
    MatrixInput,
    Reading,
    Residue,
    grouped,
)
from rainstream.cli.output import (
    check_matrix_paths,
    check_not_input,
    report,
    report_with_warnings,
    save_matrix,
)


@grouped
def count(
    file: File,
    classing: Classing,
    reading: Reading,
    output: MatrixFiles = None,
    form: Form = None,
    residue: Residue = "keep",
    json: Json = False,
) -> None:
    """Count the loads in a file.

    With several channels, each output file's name gets the channel's name added.
    """
    from rainstream.cli.file_counts import count_channels
    from rainstream.documents.count import count_document

    check_matrix_paths(output or ())
    check_not_input(output or (), file)
    documents = [
        count_document(*counted, form, residue) for counted in count_channels(file, reading, classing)
    ]
    for path in output or ():
        for document, id in zip(
            documents, ids_for([document["name"] for document in documents]), strict=True
        ):
            target = path if len(documents) == 1 else path.with_stem(f"{path.stem}.{id}")
            check_not_input([target], file)
            save_matrix(document, target)
    report(documents, ["name", "unit", "samples", "missing", "clipped", "min", "max", "loops"], json)


@dataclass
class Curve:
    amplitude: Annotated[float, Option(help="A point of the S-N curve: half a range, in the load's unit.")]
    cycles: Annotated[float, Option(help="The life at that amplitude.")]
    slope: Annotated[float, Option(help="The exponent k of the curve.")]
    miner: Annotated[
        Literal["elementary", "original", "haibach"] | None,
        Option(help="How the curve goes on below its knee."),
    ] = None
    knee_cycles: Annotated[
        float | None, Option(help="Where the knee is; at the given point unless given.")
    ] = None
    slope_below_knee: Annotated[float | None, Option(help="Instead of --miner.")] = None
    cutoff_amplitude: Annotated[float, Option(help="Smaller amplitudes do no damage.")] = 0.0


@grouped
def damage(
    file: File,
    curve: Curve,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    mean_stress: Annotated[
        Literal["goodman", "gerber", "swt", "fkm"] | None, Option(help="The mean-stress correction.")
    ] = None,
    ultimate_strength: Annotated[float | None, Option(help="For goodman and gerber.")] = None,
    sensitivity: Annotated[float | None, Option(help="For fkm.")] = None,
    residue: Residue = "repeat",
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Rate a file's loads, or a saved count, against an S-N curve.

    The equivalent range does the same damage in --cycles cycles, on a straight line of --slope.
    """
    from rainstream.cli.file_counts import counts_in
    from rainstream.documents.count import TALLIES
    from rainstream.rating.damage import fields_of
    from rainstream_kernels import fatigue

    if mean_stress is None and (ultimate_strength is not None or sensitivity is not None):
        raise ValueError("--ultimate-strength and --sensitivity need --mean-stress")
    line, correction = fatigue.SNCurve(**asdict(curve)), None
    if mean_stress:
        correction = fatigue.MeanStress(
            mean_stress, ultimate_strength=ultimate_strength, sensitivity=sensitivity
        )
    results = []
    for counted, about in counts_in(file, reading, classing, given):
        result = fields_of(fatigue.damage(counted, line, residue=residue, mean_stress=correction))
        del result["by_cell"]
        load = fatigue.damage_equivalent_load(
            counted, slope=curve.slope, cycles=curve.cycles, residue=residue, mean_stress=correction
        )
        result |= {"equivalent_range": load.range, "slope": load.slope, "cycles": load.cycles}
        tallies = {name: getattr(counted, name) for name in TALLIES}
        results.append(
            {"name": about["name"], "unit": about["unit"], **result, "residue_method": residue, **tallies}
        )
    columns = ["name", "damage", "damage_lower", "damage_upper", "repeats_to_failure", "equivalent_range"]
    report_with_warnings(results, [*columns, "unit", "slope", "cycles"], json, assumptions)
