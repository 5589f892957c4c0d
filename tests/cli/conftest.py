import functools
import json
import os
import sys

import pytest
import typer

from rainstream.cli import main

# Building every command anew would cost more than most commands do.
_built_once = functools.cache(typer.main.get_command)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run a command in this process, in a folder of its own. Gives its JSON or its text, or its complaint."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(typer.main, "get_command", _built_once)
    for variable in [
        name for name in os.environ if name.startswith("RAINSTREAM_") and name != "RAINSTREAM_TEST_DATA"
    ]:
        monkeypatch.delenv(variable)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["rainstream", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        out, run.err = capsys.readouterr()
        run.out = out
        assert exited.value.code == status, (arguments, run.err)
        return run.err if status else json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def remote(cli, service, monkeypatch):
    """The same, with the shared service as its own."""
    monkeypatch.setenv("RAINSTREAM_URL", service.url)
    return cli
