"""Run what the deployment files say with no container engine and no systemd, in a folder and on loopback."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

import rainstream_kernels
from tests.parts import program
from tests.services import clean_environment

ROOT = Path(__file__).parents[2]
PREFIX = Path(sys.prefix)


def native(text, places):
    """`text` with the paths and addresses of a deployment replaced by the test's own."""
    pattern = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    return re.sub(pattern, lambda found: str(places[found[0]]), text)


def seed_kernel_cache(folder):
    """Copy the kernels that are compiled already, since compiling them anew takes a minute."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        shutil.copytree(chosen, folder)
        return
    for file in Path(rainstream_kernels.__file__).parent.rglob("*.nb[ic]"):
        target = folder / UserProvidedCacheLocator.get_suitable_cache_subpath(str(file.parents[1] / "any.py"))
        target.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, target)


def as_user(uid):
    """The start of a command that may write only where `uid` may. Only root can change the user.

    It may still read everything, because Python and the tests' folders may be private to root.
    """
    if os.geteuid():
        return []
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return [program("setpriv"), f"--reuid={uid}", f"--regid={uid}", "--clear-groups", *reading]


def environment_with(variables):
    """As in a container, the user has no home."""
    inherited = {name: value for name, value in clean_environment().items() if not name.startswith("XDG_")}
    return inherited | {"HOME": "/nonexistent", "LC_ALL": "C.UTF-8", "PYTHONUNBUFFERED": "1"} | variables


@contextmanager
def running(command, variables, log):
    with log.open("ab") as output:
        process = subprocess.Popen(
            command, env=environment_with(variables), cwd=log.parent, stdout=output, stderr=output
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)
