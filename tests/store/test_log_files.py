"""The embedded store's log after a power cut, and with other damage."""

import re
import subprocess

import pytest
import redis

from rainstream.errors import SetupError
from rainstream.store import log_files
from rainstream.store.embedded import embedded_store
from tests.parts import program

SCRIPT = "redis.call('SET', 'a', ARGV[1]); redis.call('SET', 'b', ARGV[1])"
VALUES = [b"first", b"second\0\0", b"third\r\n\0\n" * 3]


def stored(folder):
    with embedded_store(folder) as url, redis.Redis.from_url(url) as store:
        return store.mget("a", "b")


@pytest.fixture
def written(tmp_path):
    """The log's last file after three commits, its contents, and its size after each commit."""
    with embedded_store(tmp_path) as url, redis.Redis.from_url(url) as store:
        file, sizes = log_files.command_files(tmp_path)[-1], []
        for value in VALUES:
            store.eval(SCRIPT, 0, value)
            sizes.append(file.stat().st_size)
    return file, file.read_bytes(), sizes


@pytest.mark.parametrize("zeros", [0, 1, 4096])
def test_a_tail_torn_at_any_byte_is_cut_back_to_the_last_whole_commit(tmp_path, written, zeros):
    file, whole, sizes = written
    for cut in range(sizes[1] + (not zeros), sizes[2]):
        file.write_bytes(torn := whole[:cut] + bytes(zeros))
        assert log_files.repair(tmp_path)
        assert file.read_bytes() == whole[: sizes[1]], cut
        (copy,) = tmp_path.glob("*.torn-*")
        assert copy.read_bytes() == torn
        copy.unlink()


def test_the_store_starts_after_a_power_cut(tmp_path, written):
    file, whole, sizes = written
    at_a_line_end = whole.index(b"\r\n", sizes[1] + 20) + 2
    for contents, value in [
        (whole + bytes(3_000_000), VALUES[2]),
        (whole[:-20] + bytes(20), VALUES[1]),
        (whole[:at_a_line_end], VALUES[1]),
    ]:
        file.write_bytes(contents)
        assert stored(tmp_path) == [value, value]


@pytest.mark.parametrize(
    "damage", [lambda text: bytes(len(text)), lambda text: text.replace(b"$8", b"$8888")]
)
@pytest.mark.parametrize("zeros", [0, 100])
def test_damage_before_the_tail_is_refused_with_advice_that_works(tmp_path, written, damage, zeros):
    file, whole, sizes = written
    damaged = whole[: sizes[0]] + damage(whole[sizes[0] : sizes[1]]) + whole[sizes[1] :] + bytes(zeros)
    file.write_bytes(damaged)
    with pytest.raises(SetupError, match="rainstream restore") as refusal:
        stored(tmp_path)
    assert file.read_bytes() == damaged
    program("truncate")
    subprocess.run(re.search(r"`(truncate .*)`", str(refusal.value))[1], shell=True, check=True)
    assert stored(tmp_path) == [VALUES[0]] * 2


def test_a_damaged_snapshot_and_a_lost_manifest_are_refused(tmp_path, written):
    file, whole, _ = written
    (snapshot,) = file.parent.glob("*.rdb")
    snapshot.write_bytes(snapshot.read_bytes()[:-12])
    with pytest.raises(SetupError, match="rainstream restore") as refusal:
        stored(tmp_path)
    assert "check-" not in str(refusal.value)
    next(file.parent.glob("*.manifest")).unlink()
    with pytest.raises(SetupError, match="manifest is missing"):
        stored(tmp_path)
    assert file.read_bytes() == whole
