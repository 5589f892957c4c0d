import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from tests.loads import band
from tests.rest import assert_counted, channel, matrix, ok, refused
from tests.services import eventually, frame, hear, hello, say, until_ack, until_error

LOAD = band(6000).astype(np.float32)


@pytest.mark.parametrize("dtype", ["f32", "f64", "i16", "i24", "i32"])
def test_interleaved_channels_of_every_dtype(service, name, dtype):
    peak = {"i16": 2**15, "i24": 2**23, "i32": 2**31}.get(dtype, 1)
    raw = np.column_stack([band(3000, seed) for seed in range(3)]) / 6 * peak
    raw = raw.astype({"f32": "<f4", "f64": "<f8", "i16": "<i2"}.get(dtype, "<i4"))
    ids = [
        channel(service, f"{name}.{column}", scale=6 / peak, bias=0.1, classes=9 + column)
        for column in range(3)
    ]
    with service.socket("/v1/ingest") as socket:
        assert hello(socket, ids, dtype=dtype)["offset"] == 0
        for start in range(0, 3000, 700):
            rows = raw[start : start + 700]
            data = (
                b"".join(int(x).to_bytes(3, "little", signed=True) for x in rows.flat)
                if dtype == "i24"
                else rows.tobytes()
            )
            socket.send(start.to_bytes(8, "little") + data)
        until_ack(socket, 3000)
    for column, id in enumerate(ids):
        assert_counted(matrix(service, id), raw[:, column].astype(float) * (6 / peak) + 0.1)


def test_rows_count_once_across_frames_connections_and_streams(service, name):
    channel(service, name)
    for stream, ready, cuts in [
        ("a", 0, [(0, 1000), (500, 2000)]),
        ("b", 0, [(0, 70)]),
        ("a", 2000, [(0, 3000)]),
    ]:
        with service.socket("/v1/ingest") as socket:
            assert hello(socket, [name], stream)["offset"] == ready
            for start, end in cuts:
                socket.send(frame(start, LOAD[start:end]))
            until_ack(socket, end)
            socket.send(frame(0, LOAD[:10]))
            assert hear(socket) == {"type": "ack", "offset": end}
    assert_counted(matrix(service, name), np.concatenate([LOAD[:2000], LOAD[:70], LOAD[2000:3000]]))


def test_a_channel_that_is_behind_catches_up(service, name):
    ahead, behind = channel(service, name), channel(service, name + "b")
    ok(service.http.post(f"/v1/channels/{ahead}/samples?stream=run&offset=0", json=LOAD[:900].tolist()))
    with service.socket("/v1/ingest") as socket:
        assert hello(socket, [ahead, behind])["offset"] == 0
        socket.send(frame(0, np.column_stack([LOAD, -LOAD])[:500]))
        until_ack(socket, 500)
        socket.send(frame(500, np.column_stack([LOAD, -LOAD])[500:]))
        until_ack(socket, len(LOAD))
    assert_counted(matrix(service, ahead), LOAD)
    assert_counted(matrix(service, behind), -LOAD)


def test_skipped_rows_are_missing_even_at_huge_offsets(service, name):
    far = 2**52 + 1
    with service.socket("/v1/ingest") as socket:
        hello(socket, [channel(service, name)])
        socket.send(frame(0, [0, 5]))
        say(socket, "skip", offset=far)
        socket.send(frame(far, [1, 5.9]))
        until_ack(socket, far + 2)
    ok(service.http.post(f"/v1/channels/{name}/samples", json=[]))
    with service.socket("/v1/ingest") as socket:
        assert hello(socket, [name])["offset"] == far + 2
    document = matrix(service, name)
    assert (document["samples"], document["missing"], document["loops"]) == (far + 2, far - 2, 1)


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        (b"abc", "bad_frame", "8-byte offset"),
        (frame(100, [1, 2, 3]), "bad_frame", "whole rows"),
        (frame(101, [[1, 1]]), "gap", "100 to 101"),
        (frame(2**64 - 1, [[1, 1]]), "gap", "missing"),
        (frame(100, [[1, 1], [2, 7]]), "out_of_range", "row 101"),
        ("{", "bad_message", "not JSON"),
        ("[" * 5000, "bad_message", "nested"),
        ('{"type": "hello"}', "bad_message", "type"),
        ('{"type": "skip", "offset": -1}', "bad_message", "offset"),
    ],
    ids=range(9),
)
def test_a_bad_message_changes_nothing_and_loses_nothing_before_it(service, name, bad, code, words):
    ids = [channel(service, name), channel(service, name + "r", out_of_range="reject")]
    with service.socket("/v1/ingest") as socket, service.socket("/v1/ingest") as bystander:
        hello(bystander, [channel(service, name + "b")])
        hello(socket, ids)
        socket.send(frame(0, np.column_stack([LOAD[:100]] * 2)))
        socket.send(bad)
        assert hear(socket) == {"type": "ack", "offset": 100}
        error = hear(socket)
        assert error["code"] == code
        assert words in error["detail"]
        with pytest.raises(ConnectionClosed):
            hear(socket)
        bystander.send(frame(0, [1]))
        until_ack(bystander, 1)
    for id in ids:
        assert_counted(matrix(service, id), LOAD[:100])


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"dtype": "f16"}, "bad_message"),
        ({"stream": ""}, "bad_message"),
        ("twice", "bad_message"),
        ("other", "unknown_channel"),
    ],
)
def test_a_bad_hello_leaves_the_present_writer_alone(service, name, change, code):
    change = (
        change if isinstance(change, dict) else {"channels": [name, name if change == "twice" else "nowhere"]}
    )
    with service.socket("/v1/ingest") as writer, service.socket("/v1/ingest") as bad:
        hello(writer, [channel(service, name)])
        assert hello(bad, **{"channels": [name], **change})["code"] == code
        refused(service.http.post(f"/v1/channels/{name}/samples?stream=run&offset=9", json=[1]), 409, "gap")
        writer.send(frame(0, [1]))
        until_ack(writer, 1)


@pytest.mark.parametrize("second", [{"stream": "run"}, {"stream": "other", "take_over": True}])
def test_a_fenced_writer_commits_nothing_more(service, name, second):
    with service.socket("/v1/ingest") as old, service.socket("/v1/ingest") as new:
        hello(old, [channel(service, name)])
        old.send(frame(0, LOAD[:100]))
        until_ack(old, 100)
        offset = hello(new, [name], **second)["offset"]
        old.send(frame(100, -LOAD[100:900]))
        assert hear(old)["code"] == "fenced"
        new.send(frame(offset, LOAD[100:300]))
        until_ack(new, offset + 200)
    assert_counted(matrix(service, name), LOAD[:300])


def test_another_stream_waits_until_the_first_has_left(service, name):
    with service.socket("/v1/ingest") as first, service.socket("/v1/ingest") as second:
        hello(first, [channel(service, name)])
        assert hello(second, [channel(service, name + "free"), name], "other")["code"] == "channel_busy"
        refused(service.http.post(f"/v1/channels/{name}/samples", json=[1]), 409, "channel_busy")
        assert ok(service.http.get(f"/v1/channels/{name}free"))["connected"] is False
    with service.socket("/v1/ingest") as third:
        assert hello(third, [name], "other")["type"] == "ready"


def test_a_channel_that_was_made_again_takes_nothing_from_its_old_writer(service, name):
    with service.socket("/v1/ingest") as socket:
        hello(socket, [channel(service, name)])
        ok(service.http.delete(f"/v1/channels/{name}"))
        channel(service, name, [0, 1], classes=4)
        socket.send(frame(0, LOAD))
        until_error(socket)
    assert_counted(matrix(service, name), [0, 1])


def test_a_logger_that_ignores_the_window_loses_nothing(service, name):
    block = np.resize(LOAD, 1 << 20)
    with service.socket("/v1/ingest") as socket:
        frames = 3 * hello(socket, [channel(service, name)])["window"] // block.nbytes
        for number in range(frames):
            socket.send(frame(number * block.size, block))
        until_ack(socket, frames * block.size)
    assert matrix(service, name)["samples"] == frames * block.size


def test_frames_before_a_hang_up_are_counted(service, name):
    with service.socket("/v1/ingest") as socket:
        hello(socket, [channel(service, name)])
        socket.send(frame(0, LOAD))
    eventually(lambda: matrix(service, name)["samples"])
    assert_counted(matrix(service, name), LOAD)


def test_post_takes_json_and_binary_and_is_idempotent(service, name):
    url = f"/v1/channels/{channel(service, name)}/samples"
    as_curl_does = {"Content-Type": "application/x-www-form-urlencoded"}
    assert ok(service.http.post(url, content="[0, 5, null, NaN]", headers=as_curl_does))["accepted"] == 4
    binary = {"content": LOAD.tobytes(), "headers": {"Content-Type": "application/octet-stream"}}
    for accepted in (len(LOAD), 0):
        assert ok(service.http.post(url + "?stream=s&offset=0", **binary))["accepted"] == accepted
    large = np.resize(LOAD, 40_000)
    ok(service.http.post(url, json=large.tolist()))
    refused(service.http.post(url, json=[1, "2"]), 422, "invalid")
    refused(service.http.post(url, content=b"\0\1\2\3"), 400, "bad_json")
    refused(service.http.post(url + "?dtype=i16", content=b"\0\1\2"), 400, "bad_frame")
    refused(service.http.post(url + "?stream=s", json=[1]), 422, "invalid")
    assert_counted(matrix(service, name), [0, 5, np.nan, np.nan, *LOAD, *large])


def test_concurrent_posts_all_count(service, name):
    url = f"/v1/channels/{channel(service, name)}/samples"
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: ok(service.http.post(url, json=[0, 3])), range(40)))
    assert_counted(matrix(service, name), [0, 3] * 40)


def test_extend_survives_commits_and_reconnects(service, name):
    load = LOAD * np.linspace(0.1, 3, len(LOAD), dtype=np.float32)
    channel(service, name, lower=-1, upper=1, classes=8, out_of_range="extend")
    for piece in np.array_split(load, 7):
        ok(service.http.post(f"/v1/channels/{name}/samples", json=piece.tolist()))
    document = matrix(service, name)
    assert (document["clipped"], document["classes"] > 50) == (0, True)
    assert_counted(document, load)


def test_events_follow_the_count_to_its_end(service, name):
    with service.http.stream(
        "GET", f"/v1/channels/{channel(service, name)}/events?interval=0.05"
    ) as response:
        events = (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))
        assert next(events)["samples"] == 0
        channel(service, name, LOAD)
        assert_counted(next(events), LOAD)
        ok(service.http.delete(f"/v1/channels/{name}"))
        assert next(events)["code"] == "unknown_channel"
