"""Copies of the package with safeguards taken out, to show that the harness notices."""

import shutil
from pathlib import Path

import rainstream

# The file, a text in it, and what replaces that.
MUTANTS = {
    "fencing": ("store/scripts/commit.lua", "if closed then", "if false then"),
    "offset": (
        "ingest/intake.py",
        "        if offset > self.offset:\n            detail",
        "        offset = self.offset\n        if offset > self.offset:\n            detail",
    ),
}


def mutant(names, folder):
    """Make the copy in `folder`, and return the variables that let a service run it."""
    package = folder / "rainstream"
    shutil.copytree(Path(rainstream.__file__).parent, package)
    for name in names:
        path, safeguard, without = MUTANTS[name]
        source = (package / path).read_text()
        assert source.count(safeguard) == 1, f"{path} has changed, so the mutant {name} must change too"
        (package / path).write_text(source.replace(safeguard, without))
    return {"PYTHONPATH": str(folder)}
