import gzip
import json
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from rainstream.client import Client
from rainstream.errors import ServiceError, SetupError
from rainstream.store.backup import back_up, restore
from rainstream.store.records import CHANNEL, FORMAT_KEY
from tests.faults.traffic import GRID, differences, noise
from tests.services import RedisServer, Service, eventually, run_cli
from tests.store.servers import with_store

ROWS = noise((3000, 2), 0)
EVERYTHING = {"channels": 2, "counts": 1, "drives": 1}
NEWER_FORMATS = [
    (b'"rainstream_backup": 2', b'"rainstream_backup": 3'),
    (b'"format": "Mg=="', b'"format": "Mw=="'),
]


def copied(*arguments):
    done = run_cli(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def lines_of(file):
    return gzip.decompress(file.read_bytes()).splitlines(keepends=True)


def unpacked(content):
    try:
        return zlib.decompress(content, wbits=31)
    except zlib.error:
        return None


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A backup of the embedded store, taken while a logger and a rig were connected."""
    folder = tmp_path_factory.mktemp("backup")
    file, data = folder / "backup.gz", folder / "data"
    with Service(folder) as service, Client(service.url) as client:
        for id in ("fx", "fz"):
            client.create_channel(id, **GRID)
        with client.logger(["fx", "fz"], stream="first") as logger:
            logger.send(ROWS[:1000])
        count = client.matrix(count=client.create_count("fx")["id"])
        drive = client.create_drive("fz", waveform={"sample_rate": 100, "frequency": 5})["id"]
        signal = np.frombuffer(service.http.get(f"/v1/drives/{drive}/signal").content, "<f4")
        with client.logger(["fx", "fz"], stream="second") as logger, client.rig(drive, auto_ack=False) as rig:
            logger.send(ROWS[1000:2000])
            logger.flush()
            rig.played(played := len(next(rig)))
            eventually(lambda: client.drive(drive)["acknowledged"] == played)
            assert copied("backup", file, "--data-dir", data) == EVERYTHING
    return SimpleNamespace(file=file, data=data, count=count, drive=drive, rest=signal[played:])


@pytest.fixture
def empty(tmp_path):
    with RedisServer(tmp_path / "redis") as running:
        yield running


def restore_into(redis, file, **options):
    return with_store(redis.url, lambda store: restore(store.connection, file, **options))


def contents(redis):
    return {key: redis.client.dump(key) for key in redis.client.scan_iter()}


@pytest.mark.long
def test_work_goes_on_in_another_kind_of_redis(saved, redis, external):
    assert copied("restore", saved.file, "--redis-url", redis.url) == EVERYTHING
    with Client(external.url) as client:
        idle = {channel["id"] for channel in client.channels() if not channel["connected"]}
        assert idle >= {"fx", "fz"}
        for stream, rows in (("first", ROWS[:1000]), ("second", ROWS[1000:])):
            with client.logger(["fx", "fz"], stream=stream) as logger:
                assert logger.acknowledged == 1000
                logger.send(rows)
        assert differences(client.matrix("fx"), ROWS[:, 0]) == []
        assert differences(client.matrix("fz"), ROWS[:, 1]) == []
        assert client.matrix(count=saved.count["id"]) == saved.count
        with client.rig(saved.drive) as rig:
            assert np.array_equal(np.concatenate(list(rig)), saved.rest)


@pytest.mark.long
def test_a_stopped_service_is_backed_up_and_restored(saved, tmp_path):
    assert copied("backup", tmp_path / "stopped.gz", "--data-dir", saved.data) == EVERYTHING
    assert copied("restore", tmp_path / "stopped.gz", "--data-dir", tmp_path / "new") == EVERYTHING
    # Nothing had changed since the first backup, so that is no conflict and adds nothing.
    assert copied("restore", saved.file, "--data-dir", tmp_path / "new") == dict.fromkeys(EVERYTHING, 0)


def test_a_folder_with_no_store_gives_no_empty_backup(tmp_path):
    refused = run_cli("backup", tmp_path / "backup.gz", "--data-dir", tmp_path / "mistyped")
    assert (refused.returncode, b"holds no store" in refused.stderr) == (1, True)
    assert not list(tmp_path.iterdir())


def test_a_conflict_stops_the_whole_restore(saved, empty):
    with_store(empty.url, lambda store: store.channels.declare("fz", b"other"))
    before = contents(empty)
    with pytest.raises(SetupError, match="another channel 'fz', so nothing was restored"):
        restore_into(empty, saved.file)
    assert contents(empty) == before
    assert restore_into(empty, saved.file, keep_existing=True) == {"channel": 1, "count": 1, "drive": 1}
    assert empty.client.hget(CHANNEL.key("fz"), "settings") == b"other"


def test_a_damaged_file_restores_nothing(saved, empty, tmp_path):
    whole, lines = saved.file.read_bytes(), lines_of(saved.file)
    places = np.linspace(0, len(whole) - 1, 100, dtype=int)
    damaged = [b"", b"".join(lines), whole + b"more", *(whole[:place] for place in places)]
    flipped = [whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :] for place in places]
    # A flip in gzip's header, or one that points a back reference at equal text, changes no content.
    damaged += [content for content in flipped if unpacked(content) != b"".join(lines)]
    for wrong in (lines[1:], lines[:-1], lines[:1] + lines[2:], lines + lines[1:2], [b"[" * 900]):
        damaged.append(gzip.compress(b"".join(wrong)))
    for content in damaged:
        (tmp_path / "damaged.gz").write_bytes(content)
        with pytest.raises(SetupError, match="is damaged"):
            restore_into(empty, tmp_path / "damaged.gz")
    assert contents(empty) == {}


@pytest.mark.parametrize(("ours", "changed"), [*NEWER_FORMATS, (b'"id": "fx"', b'"id": "fy"')])
def test_damage_is_not_taken_for_a_newer_format_or_a_conflict(saved, empty, tmp_path, ours, changed):
    with_store(empty.url, lambda store: store.channels.declare("fy", b"other"))
    content = gzip.compress(b"".join(lines_of(saved.file)).replace(ours, changed, 1))
    checksum_and_size = saved.file.read_bytes()[-8:]
    (tmp_path / "damaged.gz").write_bytes(content[:-8] + checksum_and_size)
    with pytest.raises(SetupError, match="is damaged"):
        restore_into(empty, tmp_path / "damaged.gz")


@pytest.mark.parametrize(("ours", "newer"), NEWER_FORMATS)
def test_a_backup_of_an_unknown_format_is_refused(saved, empty, tmp_path, ours, newer):
    before, _, after = b"".join(lines_of(saved.file)).rpartition(ours)
    (tmp_path / "newer.gz").write_bytes(gzip.compress(before + newer + after))
    with pytest.raises(SetupError, match="needs a newer Rainstream"):
        restore_into(empty, tmp_path / "newer.gz")
    assert contents(empty) == {}


def test_a_store_of_an_unknown_format_is_neither_saved_nor_filled(saved, empty, tmp_path):
    empty.client.set(FORMAT_KEY, 3)
    before = contents(empty)
    with pytest.raises(ServiceError, match="the store has format 3"):
        restore_into(empty, saved.file)
    with pytest.raises(ServiceError, match="the store has format 3"):
        with_store(empty.url, lambda store: back_up(store.connection, tmp_path / "backup.gz"))
    assert contents(empty) == before
