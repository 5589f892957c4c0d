"""The first release, from the repository's history, to write old data with and to measure against."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

COMMIT = "62879aa"


def first_release(folder):
    """The variables under which `python -m rainstream` runs that release. None if the history lacks it."""
    command = ["git", "-C", Path(__file__).parent.parent, "archive", COMMIT, "kernels", "service"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        return None
    if not Path(folder, "service").exists():  # Otherwise its compiled kernels are used again.
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join(str(Path(folder, part)) for part in ("kernels", "service"))}
