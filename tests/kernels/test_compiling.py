"""The kernels on a CPU with no vector extensions, with every index checked, and their cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rainstream_kernels

HERE = Path(__file__).parent


@pytest.mark.long
def test_the_properties_hold_on_a_generic_cpu_with_bounds_checks(tmp_path):
    tests = [
        f"counting/test_properties.py::test_any_dtype_settings_and_cuts[{dtype}]"
        for dtype in ("f4", "f8", "i2")
    ]
    tests += [
        f"counting/test_properties.py::test_interleaved_channels[{dtype}]" for dtype in ("f4", "f8", "i2")
    ]
    tests += [
        "counting/test_properties.py::test_a_bank_equals_single_counters_whatever_its_channels_hold[f8]",
        "counting/test_packing.py",
        "counting/test_properties.py::test_the_longest_residue_fits",
        "counting/test_properties.py::test_extending_one_channel_leaves_its_neighbours_alone",
        "counting/test_examples.py::test_damaged_stored_state_is_refused_or_harmless",
        "reconstruction/test_reconstruction.py::test_a_reconstruction_counts_to_its_source",
        "drive/test_drive.py::test_a_parked_rig_is_led_in_within_the_limits",
        "test_stored_forms.py",
    ]
    variables = {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        cwd=HERE,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-5000:]


@pytest.mark.long
def test_the_cache_notices_changes_and_damage_and_is_never_needed(tmp_path):
    package = tmp_path / "rainstream_kernels"
    package.mkdir()
    shutil.copy(Path(rainstream_kernels.__file__).with_name("_jit.py"), package)
    (package / "__init__.py").touch()
    head = "from rainstream_kernels._jit import kernel\n"
    (package / "outer.py").write_text(
        f"{head}from rainstream_kernels.inner import inner\n@kernel\ndef outer(): return inner()"
    )
    program = (
        "from rainstream_kernels.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    )

    def run(value, before="", **variables):
        (package / "inner.py").write_text(f"{head}@kernel\ndef inner(): return {value}")
        command = [sys.executable, "-B", "-c", before + program]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | variables, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    outer, inner = (next(package.rglob(f"{name}.*.nbc")) for name in ("outer", "inner"))
    outer.write_bytes(b"")
    inner.write_bytes((code := inner.read_bytes())[:999] + bytes(99) + code[1098:])
    assert [run(2), run(2)] == [["2", "0"], ["2", "1"]]
    assert run(2, "from numba.core import caching; del caching.CompileResultCacheImpl; ") == ["2", "0"]
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert run(3, XDG_CACHE_HOME=str(package / "__pycache__")) == ["3", "0"]
