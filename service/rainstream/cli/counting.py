"""`rainstream count`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rainstream.cli.inputs import each_file, expand_files
from rainstream.cli.options import (
    Classing,
    Files,
    Form,
    Json,
    MatrixFiles,
    MatrixInput,
    Reading,
    Residue,
    SampleRate,
    grouped,
)
from rainstream.cli.output import check_matrix_paths, check_not_input, report_with_warnings, save_matrix
from rainstream.names import ids_for

if TYPE_CHECKING:
    from rainstream.cli.file_counts import Loads


@grouped
def count(
    files: Files,
    classing: Classing,
    given: MatrixInput,
    reading: Reading,
    sample_rate: SampleRate = None,
    output: MatrixFiles = None,
    form: Form = None,
    residue: Residue = "keep",
    json: Json = False,
) -> None:
    """Count the loads in files, or show saved counts.

    With several files or channels, the name of each output file gets their names added.
    """
    from rainstream.cli.file_counts import Loads

    outputs = output or []
    if form and not (outputs or json):
        raise ValueError("--form is that of the matrix, which only --output and --json give")
    check_matrix_paths(outputs)
    found = expand_files(files)
    check_not_input(outputs, *found)
    loads = Loads(reading, classing, given, sample_rate)
    outcome = each_file(found, partial(_documents, loads, form, residue, bool(outputs or json)))
    stems = dict(zip(found, ids_for([Path(file).stem for file in found]), strict=True))
    for path in outputs:
        for file, documents in outcome.items.items():
            for document, id in zip(documents, ids_for([each["name"] for each in documents]), strict=True):
                parts = [path.stem, *[stems[file]] * (len(found) > 1), *[id] * (len(documents) > 1)]
                target = path.with_stem(".".join(parts))
                check_not_input([target], *found)
                save_matrix({key: document[key] for key in document if key != "file"}, target)
    columns = ["name", "unit", "samples", "missing", "clipped", "min", "max", "loops"]
    columns = [*["file"] * (len(found) > 1), *columns, *["cycles"] * (residue != "keep")]
    rows = outcome.all
    if residue != "keep" and not json:
        rows = [row | {"cycles": row["counts"].sum().item()} for row in rows]
    report_with_warnings(rows, columns, json)
    outcome.check()


def _documents(
    loads: "Loads", form: Form, residue: Residue, with_matrix: bool, file: str, said: list[str]
) -> list[dict[str, Any]]:
    from rainstream.documents.count import count_document

    documents = []
    for load in loads.counts(file, said):
        document = count_document(load.counted, load.about, form, residue)
        if not with_matrix:  # Ten thousand matrices would fill the memory for nothing.
            document["counts"] = document["counts"].sum(keepdims=True)
        documents.append({"file": file, **document, "warnings": load.warnings()})
    return documents
