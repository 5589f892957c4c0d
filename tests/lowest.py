"""The service on the lowest versions that pyproject.toml allows. `make test-lowest` runs this.

With `pins` it prints those versions as requirements. Without, it uses each of them through a real service.
"""

import re
import sys
import tempfile
import tomllib
from importlib.metadata import version
from pathlib import Path


def pins():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main():
    from rainstream.client import Client
    from tests.rest import ok
    from tests.services import Service, run_cli

    for name, lowest in re.findall(r"^([\w-]+)(?:\[\w+\])?==([\d.]+)", "\n".join(pins()), re.MULTILINE):
        assert re.fullmatch(rf"{re.escape(lowest)}(\.0)*", version(name)), f"{name} is {version(name)}"
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, Client(service.url) as client:
        client.create_channel("c", -10, 10)
        with client.logger("c") as logger:
            logger.send([0.0, 5, 1, 4, -2, 6])
        assert client.matrix("c")["loops"] == 1
        with client.rig(client.create_drive(channel="c")["id"]) as rig:
            assert sum(block.size for block in rig) == 6
        assert client.export("c", format="png").startswith(b"\x89PNG")
        assert "rainstream_samples_total 6.0" in service.http.get("/metrics").text
        for page in ("/", "/docs", "/openapi.json"):
            ok(service.http.get(page))
        (Path(folder) / "load.csv").write_text("load\n0\n5\n1\n4\n-2\n6\n")
        for command in (["count", Path(folder) / "load.csv"], ["channels", "--url", service.url]):
            assert (result := run_cli(*command)).returncode == 0, result.stderr
        assert service.stop() == 0
        assert "Traceback" not in service.log, service.log
    print("The service works on the lowest allowed versions.")


if __name__ == "__main__":
    print("\n".join(pins())) if sys.argv[1:] == ["pins"] else main()
