"""format-1.backup and format-2.json hold what those formats keep in Redis. Never make them anew."""

import hashlib
import json
from pathlib import Path

import numpy as np
import redis

from tests import reference
from tests.rest import assert_counted, matrix, ok, signal
from tests.services import eventually, hear, run_cli, say

LOAD = [(n * n * 7 + n * 3) % 23 - 11 for n in range(90)]
COUNT, DRIVE = "6630b86491e911bd66b34", "6630b86499c4c4bc281cd"


def test_a_store_of_format_1_opens_whole(service):
    restored = run_cli(
        "restore", Path(__file__).with_name("format-1.backup"), "--data-dir", service.folder / "data"
    )
    assert restored.returncode == 0, restored.stderr

    for excluded in (True, False):  # The first change finds format 1, and the second the new form.
        changed = service.http.patch("/v1/runs?stream=(earlier)", json={"excluded": excluded})
        assert ok(changed)["channels"] == ["format1"]
        assert matrix(service, "format1")["samples"] == (0 if excluded else 60)
    for stream, samples, new in [("first", LOAD[:30], 0), ("second", LOAD[30:], 30)]:
        url = f"/v1/channels/format1/samples?stream={stream}&offset=0"
        assert ok(service.http.post(url, json=samples))["accepted"] == new
    assert_counted(matrix(service, "format1"), LOAD)
    assert ok(service.http.get("/v1/channels/format1"))["damage"] > 0

    count = matrix(service, COUNT, "count")
    assert (count["name"], count["unit"], sum(map(sum, count["counts"]))) == ("kept", "kN", 50.5)

    with service.socket(f"/v1/drives/{DRIVE}/stream") as rig:
        say(rig, "start", credit=5000)
        assert hear(rig)["offset"] == 1_500_000
        resumed = hear(rig)[1].tobytes()
    assert hashlib.sha256(resumed).hexdigest()[:16] == "07ea12ecf029259b"
    assert signal(service, DRIVE, limit=1_505_000)[1_500_000:].tobytes() == resumed


def test_a_store_of_format_2_opens_whole_with_the_journal_that_a_crash_left(service):
    with redis.Redis(unix_socket_path=str(service.folder / "data/store.sock")) as store:
        for command in json.loads(Path(__file__).with_name("format-2.json").read_text()):
            store.execute_command(*(word.encode("latin-1") for word in command))
            if command[0] == "HSET" and command[1].startswith("rs:journal:"):
                store.hset(journal := command[1], "lease", 2**50)  # So that no sweep comes before the rest.
        for swept in (False, True):
            for id in ("fixed", "automatic"):
                path, kept = f"/v1/channels/{id}", matrix(service, id, form="symmetric")
                grid = [kept[name] for name in ("lower", "upper", "classes", "gate")]
                counts, residue = reference.count(LOAD[:20] + LOAD[30:], *grid)
                assert (kept["counts"], kept["residue"]) == (np.triu(counts + counts.T).tolist(), residue)
                runs = [
                    (run["duration"], run["excluded"])
                    for run in ok(service.http.get(f"{path}/runs"))["items"]
                ]
                assert runs == [(20, False), (10, True), (60, False)]
                assert ok(service.http.get(f"{path}/position?stream=open"))["cursor"] == "row 90"
            assert_counted(matrix(service, "fixed", since="2026-01-01T02:01:00Z"), LOAD[60:])
            if not swept:
                store.hset(journal, "lease", 0)
                eventually(lambda: not store.exists(journal))
