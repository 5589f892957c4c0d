"""`rainstream samples`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from rainstream.cli.options import Json
from rainstream.cli.output import report
from rainstream.whole_file import whole_file


def samples(
    kind: Annotated[Literal["laps", "bridge", "turbine"], Argument(help="Which files.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The folder; named after the kind unless given.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same files.")] = 1,
    json: Json = False,
) -> None:
    """Write synthetic measurement files for the tutorials.

    laps: six laps of a wheel's forces, one with a spike. bridge: a week of a strain gauge, as TOA5.
    turbine: a wind turbine's loads at six wind speeds, and their weights.
    """
    report(write_samples(kind, output or Path(kind), seed), ["file", "bytes"], json)


def write_samples(kind: str, folder: Path, seed: int = 1) -> list[dict[str, object]]:
    """A file of the same name may be a real measurement, so none is replaced by another."""
    import numpy as np

    from rainstream.cli import sample_files

    made = getattr(sample_files, kind)(np.random.default_rng(seed))
    files = {folder / name: text.encode() for name, text in made}
    for path, content in files.items():
        if path.exists() and (path.stat().st_size != len(content) or path.read_bytes() != content):
            raise ValueError(f"{path} exists and holds something else; give --output another folder")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            file.write(content)
    return [{"file": str(path), "bytes": len(content)} for path, content in files.items()]
