"""The real parts that some tests need. A missing one skips the test, except in CI, where it fails."""

import os
import shutil
from pathlib import Path

import pytest


def lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    return shutil.which(name) or lacking(f"{name} is not installed")


def measured_data():
    folder = os.environ.get("RAINSTREAM_TEST_DATA") or lacking("RAINSTREAM_TEST_DATA is not set")
    return Path(folder)
