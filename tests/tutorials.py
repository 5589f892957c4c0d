"""Run the commands of a tutorial. `python -m tests.tutorials` writes output and pictures into the docs."""

import io
import os
import re
import shlex
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

from rainstream.cli import main
from tests.services import Service, clean_environment

TUTORIALS = sorted((Path(__file__).parents[1] / "docs/tutorials").glob("*.md"))
# A command, which may go on after a backslash, and what it prints.
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)


def output_of(command):
    """Standard output and standard error together, as a terminal shows them."""
    words = shlex.split(command.replace("\\\n", " "))
    if words[0] == "head":
        return "".join(Path(words[2]).read_text().splitlines(keepends=True)[: -int(words[1])])
    assert words[0] == "rainstream", command
    terminal = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with patch.object(sys, "argv", words), redirect_stdout(terminal), redirect_stderr(terminal):
        try:
            main()
        except SystemExit as end:
            status = end.code
    output = terminal.buffer.getvalue().decode()
    assert status == 0, f"{command}\n{output}"
    return re.sub(r"(?m)^Compiling .*\n", "", output)


def followed(tutorial, folder):
    """The tutorial's text with today's output. Its commands run in `folder`, with a new service."""
    with (
        Service(folder / "service") as service,
        patch.dict(os.environ, clean_environment(RAINSTREAM_URL=service.url), clear=True),
        chdir(folder),
    ):
        return STEP.sub(lambda step: f"$ {step[1]}\n{output_of(step[1])}", tutorial.read_text("utf-8"))


def pictures(text):
    return re.findall(r"!\[.*?\]\((.*?)\)", text)


if __name__ == "__main__":
    from PIL import Image

    for tutorial in map(Path, sys.argv[1:] or TUTORIALS):
        with tempfile.TemporaryDirectory() as folder:
            tutorial.write_text(text := followed(tutorial.absolute(), Path(folder)), "utf-8")
            for name in pictures(text):
                Image.open(Path(folder, name)).convert("RGB").quantize(64).save(
                    tutorial.with_name(name), optimize=True
                )
