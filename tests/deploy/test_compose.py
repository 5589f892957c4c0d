"""The commands, settings and health checks of the Dockerfile and docker-compose.yml, run natively."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest
import redis
import yaml

from rainstream.client import Client
from tests.deploy.natively import PREFIX, ROOT, as_user, environment_with, native, running, seed_kernel_cache
from tests.faults.traffic import GRID, differences, noise
from tests.parts import program
from tests.services import eventually, free_port

pytestmark = pytest.mark.long

SECRETS = {"RAINSTREAM_TOKEN": "token-of-the-test", "REDIS_PASSWORD": "password-of-the-test"}
DOCKERFILE, COMPOSE = ((ROOT / name).read_text() for name in ("deploy/Dockerfile", "docker-compose.yml"))


def instructions(text):
    found = defaultdict(list)
    for name, rest in re.findall(r"^([A-Z]+) (.*)", text.replace("\\\n", ""), re.MULTILINE):
        found[name].append(rest)
    return found


def services(text, variables):
    def value(found):
        name, kind, fallback = found.groups()
        return variables[name] if kind == "?" else variables.get(name, fallback)

    return yaml.safe_load(re.sub(r"\$\{(\w+):([-?])(.*?)\}", value, text))["services"]


@pytest.mark.parametrize("secret", SECRETS)
def test_no_secret_has_a_default(secret):
    assert set(re.findall(rf"\$\{{{secret}(..)", COMPOSE)) == {":?"}
    assert secret not in DOCKERFILE


def test_the_containers_are_confined_and_redis_persists():
    rainstream, store = (services(COMPOSE, SECRETS)[name] for name in ("rainstream", "redis"))
    assert (rainstream["read_only"], rainstream["tmpfs"]) == (True, ["/tmp"])
    assert rainstream["ports"] == ["127.0.0.1:8000:8000"]
    assert "ports" not in store
    assert {"redis-data:/data", "./deploy/redis.conf:/etc/redis/redis.conf:ro"} <= set(store["volumes"])


def test_the_build_gets_every_file_that_it_copies():
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    copies = [words.split()[:-1] for words in instructions(DOCKERFILE)["COPY"] if "--from" not in words]
    assert sorted(source for sources in copies for source in sources) == sorted(admitted)
    assert all((ROOT / source).exists() for source in admitted)


@pytest.fixture
def folder():
    """Unlike pytest's own folders, other users may enter it."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def test_the_stack_runs_unprivileged_on_a_read_only_cache(folder):
    program("redis-server")
    port, redis_port, cache, scratch = free_port(), free_port(), folder / "cache", folder / "tmp"
    places = {"0.0.0.0": "127.0.0.1", "@redis:": "@127.0.0.1:", "8000": port, "6379": redis_port}
    places |= {"/opt/rainstream": PREFIX, "/var/cache/rainstream": cache, "/tmp": scratch}
    places |= {"/data": folder, "/etc/redis": folder, "$PATH": os.environ["PATH"]}
    (folder / "redis.conf").write_text(native((ROOT / "deploy/redis.conf").read_text(), places))
    image, stack = instructions(native(DOCKERFILE, places)), services(native(COMPOSE, places), SECRETS)
    variables = dict(pair.split("=", 1) for line in image["ENV"] for pair in shlex.split(line))
    variables |= {"TMPDIR": str(scratch), "NUMBA_DEBUG_CACHE": "1"}

    def run(command, variables):
        shell = isinstance(command, str)
        return subprocess.run(
            command, shell=shell, env=environment_with(variables), capture_output=True, text=True
        )

    seed_kernel_cache(cache)
    (compiling,) = (command for command in image["RUN"] if command.startswith("rainstream"))
    build = run(compiling, variables)
    assert build.returncode == 0, build.stderr
    # The image has the command line's kernels too. This loads only what a start needs.
    start = "from rainstream_kernels._compile import compile_kernels; compile_kernels()"
    build = run([sys.executable, "-c", start], variables)
    assert "saved to" not in build.stdout
    assert build.returncode == 0, build.stderr
    for path in (cache, *cache.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    scratch.mkdir()
    scratch.chmod(0o1777)

    (uid,), store = image["USER"], stack["redis"]
    assert int(uid) > 0
    variables |= stack["rainstream"]["environment"]
    serve = as_user(uid) + json.loads(image["ENTRYPOINT"][0]) + json.loads(image["CMD"][0])

    def redis_is_healthy():
        return not run(store["healthcheck"]["test"][1], store["environment"]).returncode

    def service_is_healthy():
        assert service.poll() is None, log.read_text()
        return not run(json.loads(image["HEALTHCHECK"][0].partition(" CMD ")[2]), variables).returncode

    @contextmanager
    def redis_running():
        with running(store["command"], store["environment"], folder / "redis.log") as process:
            eventually(redis_is_healthy)
            yield process

    log, samples = folder / "service.log", noise(5000, 0)
    client = Client(f"http://127.0.0.1:{port}", token=SECRETS["RAINSTREAM_TOKEN"])
    with redis_running() as first_redis, running(serve, variables, log) as service, client:
        eventually(lambda: '"ready"' in log.read_text() or service.poll() is not None, 240)
        assert service_is_healthy()
        with pytest.raises(redis.AuthenticationError):
            redis.Redis.from_url(f"redis://127.0.0.1:{redis_port}").ping()
        client.create_channel("fx", **GRID)
        with client.logger("fx") as logger:
            logger.send(samples)
        assert client.export("fx", format="png").startswith(b"\x89PNG")
        assert '"warning"' not in log.read_text()

        first_redis.kill()
        first_redis.wait()
        assert (redis_is_healthy(), service_is_healthy()) == (False, False)
        with redis_running():
            eventually(service_is_healthy)
            assert differences(client.matrix("fx"), samples) == []
    assert service.returncode == 0

    needed, loaded = (
        set(re.findall("data loaded from '(.*?)'", text)) for text in (build.stdout, log.read_text())
    )
    assert needed
    assert needed <= loaded, "a kernel was compiled at the start"
    assert all(file.startswith(str(cache)) for file in loaded)
    assert not any(secret in log.read_text() for secret in SECRETS.values())
