import pytest

from tests.loads import band
from tests.rest import channel

pytestmark = pytest.mark.usefixtures("remote")


def test_a_unique_name_stands_for_its_id(cli, service, name):
    channel(service, name, band(500))
    laps = f"{name}: good laps × 1,000"
    count = cli("freeze", name, "--name", laps, "--json")["id"]
    for source in ([laps], [count], [f"count:{laps}"], ["--count", laps]):
        assert cli("matrix", *source, "--json")["id"] == count
    drive = cli("drive", "make", laps, "--json")["id"]
    assert cli("drive", "pause", laps, "--json")["id"] == drive
    assert "takes a drive, and not a count" in cli("drive", "resume", f"count:{laps}", status=2)
    assert f"did you mean {laps!r}" in cli("matrix", f"{name}: GOOD", status=2)


def test_an_id_comes_before_a_name_and_a_shared_name_is_refused(cli, service, name):
    channel(service, name, band(500))
    first, second = (cli("freeze", name, "--json")["id"] for _ in range(2))
    assert cli("matrix", name, "--json")["id"] == name
    refusal = cli("matrix", f"count:{name}", status=2)
    assert first in refusal
    assert second in refusal
