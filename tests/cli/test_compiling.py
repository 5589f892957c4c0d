"""The first command after an install."""

import os
import subprocess
import sys

import pytest


@pytest.mark.long
def test_the_first_count_says_that_it_compiles_and_compiles_only_what_it_needs(tmp_path):
    (tmp_path / "load.csv").write_text("force\n0\n5\n1\n4\n0\n")
    command = [sys.executable, "-m", "rainstream", "count", str(tmp_path / "load.csv")]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        subprocess.run(command, env=variables, capture_output=True, text=True, check=True) for _ in range(2)
    )
    assert (first.stderr.count("Compiling"), second.stderr.count("Compiling")) == (1, 0)
    assert first.stdout == second.stdout
    compiled = {file.name.split(".")[0] for file in (tmp_path / "cache").rglob("*.nbc")}
    assert "pipeline" in compiled
    assert not compiled & {"across", "interleaved", "packed_cells", "digest", "walk"}
