"""The unit's command and settings, run natively, with the nginx example in front."""

import re
import shlex
import ssl
import subprocess
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from rainstream.client import Client
from tests.deploy.natively import PREFIX, ROOT, native, running, seed_kernel_cache
from tests.faults.traffic import GRID, differences, noise
from tests.parts import program
from tests.services import eventually, free_port
from tests.store.servers import certificate

pytestmark = pytest.mark.long

UNIT = (ROOT / "deploy/rainstream.service").read_text()
NAME, TOKEN = "rainstream.example.com", "token-of-the-test"


def nginx_command(folder, places):
    (folder / "site.conf").write_text(native((ROOT / "deploy/nginx.conf").read_text(), places))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder / kind}; " for kind in kinds)
    main = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
    (folder / "nginx.conf").write_text(f"{main}http {{ access_log off; {scratch} include site.conf; }}\n")
    return [program("nginx"), "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port, public = tmp_path_factory.mktemp("site"), free_port(), free_port()
    places = {"/opt/rainstream": PREFIX, "/etc/rainstream": folder, "/var": folder}
    places |= {"8000": port, "443": f"127.0.0.1:{public}"}
    unit, (cert, _) = native(UNIT, places), certificate(folder)
    variables = dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.MULTILINE))
    variables |= {"RAINSTREAM_TOKEN": TOKEN, "RAINSTREAM_ALLOW_HOST": NAME, "RAINSTREAM_PORT": str(port)}
    seed_kernel_cache(folder / "cache/rainstream")
    with ExitStack() as stack:
        serve = shlex.split(re.search(r"^ExecStart=(.*)", unit, re.MULTILINE)[1])
        commands = {folder / "nginx.log": nginx_command(folder, places), folder / "service.log": serve}
        processes = {
            log: stack.enter_context(running(line, variables, log)) for log, line in commands.items()
        }
        url, trust = f"https://127.0.0.1:{public}", ssl.create_default_context(cafile=cert)
        headers = {"Authorization": f"Bearer {TOKEN}"}
        http = stack.enter_context(httpx.Client(base_url=url, headers=headers, verify=trust, trust_env=False))

        def is_ready():
            for log, process in processes.items():
                assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                return '"ready"' in (folder / "service.log").read_text() and http.get("/readyz").is_success

        eventually(is_ready, 240)
        client = stack.enter_context(Client(url, token=TOKEN, ca_file=cert))
        yield SimpleNamespace(folder=folder, port=public, http=http, client=client)


def test_systemd_accepts_the_unit(tmp_path):
    (unit := tmp_path / "rainstream.service").write_text(native(UNIT, {"/opt/rainstream": PREFIX}))
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "rainstream" in verdict.stderr) == (0, False), verdict.stderr


def test_the_unit_keeps_its_data_in_its_state_folder(site):
    assert "\nStateDirectory=rainstream\n" in UNIT
    assert (site.folder / "lib/rainstream/appendonlydir").is_dir()


def test_sockets_and_events_pass_through_nginx(site, name):
    client, samples = site.client, noise(3000, 0)
    client.create_channel(name, **GRID)
    events = client.events(name, interval=0.05)
    assert next(events)["samples"] == 0
    with client.logger(name) as logger:
        logger.send(samples)
    assert differences(next(event for event in events if event["samples"] == len(samples)), samples) == []
    events.close()
    drive = client.create_drive(name)["id"]
    with client.rig(drive) as rig:
        assert np.concatenate(list(rig)).tobytes() == site.http.get(f"/v1/drives/{drive}/signal").content


def test_a_large_body_passes_through_nginx(site, name):
    site.client.create_channel(name, **GRID)
    answer = site.http.post(f"/v1/channels/{name}/samples?dtype=f32", content=bytes(8_000_000))
    assert answer.json()["accepted"] == 2_000_000


@pytest.mark.parametrize(
    ("host", "origin", "code"),
    [
        (NAME, NAME, None),
        (NAME, "other.example.com", "foreign_origin"),
        ("other.example.com", "other.example.com", "foreign_host"),
    ],
)
def test_host_and_origin_are_checked_behind_nginx(site, host, origin, code):
    headers = {"Host": f"{host}:{site.port}", "Origin": f"https://{origin}:{site.port}"}
    answer = site.http.post("/v1/login", headers=headers)
    assert answer.json().get("code") == code
    assert ("Secure" in answer.headers.get("set-cookie", "")) == (code is None)
