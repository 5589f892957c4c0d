"""Combined channels, through a real service."""

from datetime import UTC, datetime

import numpy as np
import pytest

from rainstream_kernels.combining import combine
from tests.loads import band
from tests.rest import assert_counted, channel, matrix, ok, refused
from tests.services import eventually, frame, hello, say, until_ack, until_error

ROWS = np.column_stack([band(3000, seed) for seed in range(3)]).astype("f4")
A, B, C = ROWS.T.astype(float)
SUM = 0.6 * A - 0.8 * B


@pytest.fixture
def ids(service, name):
    """Two plain channels, and an id for their combination."""
    return channel(service, f"{name}.a"), channel(service, f"{name}.b"), f"{name}.sum"


def combined(service, ids, **settings):
    return channel(service, ids[2], combine={ids[0]: 0.6, ids[1]: -0.8}, **settings)


def status(service, id):
    return ok(service.http.get(f"/v1/channels/{id}"))


def log(service, ids, rows, start=0, cuts=(), dtype="f32", **fields):
    """Returns the offset that the service asked for."""
    with service.socket("/v1/ingest") as socket:
        offset = hello(socket, list(ids), dtype=dtype, **fields)["offset"]
        for first, end in zip([start, *cuts], [*cuts, len(rows)], strict=True):
            socket.send(frame(first, rows[first:end], rows.dtype))
        until_ack(socket, len(rows))
    eventually(lambda: not status(service, ids[0])["connected"])
    return offset


def test_the_sum_is_of_loads_and_is_missing_wherever_an_input_is(service, name):
    raw = (ROWS * 1000).astype("<i2")
    raw[10, 0], raw[20, 1] = -9999, 30_000
    a = channel(service, f"{name}.a", scale=1e-3, bias=0.25, missing_values=[-9999], lower=-1, upper=1)
    b = channel(service, f"{name}.b", scale=2e-3, valid_range=[-20, 20])
    c = channel(service, f"{name}.c", scale=1e-3)
    inner = channel(service, f"{name}.z", combine={b: 0.3, a: -0.7}, bias=0.5, lower=-9, upper=9)
    outer = channel(service, f"{name}.y", combine={inner: 0.1, c: 1.1}, lower=-1, upper=1)
    log(service, [c, b, a], raw[:, ::-1], cuts=[1, 2, 700, 2999], dtype="i16")
    loads = raw * [1e-3, 2e-3, 1e-3] + [0.25, 0, 0]
    loads[[10, 20], [0, 1]] = np.nan
    first = combine(loads[:, [1, 0]], [0.3, -0.7]) + 0.5
    second = 0.1 * first + 1.1 * loads[:, 2]
    for id, expected in ((inner, first), (outer, second), (c, loads[:, 2])):
        assert_counted(found := matrix(service, id), expected)
        assert (found["min"], found["max"]) == (np.nanmin(expected), np.nanmax(expected))
    found = status(service, outer)
    assert (found["missing"], found["clipped"]) == (2, (abs(second) > 1).sum())
    assert (found["combine"], status(service, a)["combine"]) == ({inner: 0.1, c: 1.1}, None)


def test_one_made_in_the_middle_of_a_stream_has_only_the_later_load_and_time(service, ids):
    timing = {"sample_rate": 100, "start_time": datetime(2026, 3, 1, tzinfo=UTC).isoformat()}
    with service.socket("/v1/ingest") as socket:
        hello(socket, ids[:2], **timing)
        assert "next connection" in status(service, combined(service, ids, window=10))["not_fed"]
        socket.send(frame(0, ROWS[:1000, :2]))
        until_ack(socket, 1000)
    eventually(lambda: "did not reach it" in " ".join(status(service, ids[2])["warnings"]))
    assert log(service, ids[:2], ROWS[:2000, :2], start=1000) == 1000
    assert log(service, ids[:2], ROWS[:, :2]) == 2000
    assert_counted(matrix(service, ids[2]), SUM[1000:])
    found, (run,) = status(service, ids[2]), ok(service.http.get(f"/v1/channels/{ids[2]}/runs"))["items"]
    assert (found["missing"], found["duration"], run["start_time"]) == (0, 20, "2026-03-01T00:00:10Z")
    assert (found["not_fed"], found["warnings"]) == ("No logger is connected to its inputs.", [])
    windows = ok(service.http.post(f"/v1/channels/{ids[2]}/history", json={"by": "window"}))["items"]
    assert [window["samples"] for window in windows] == [1000, 1000]


def test_inputs_at_different_offsets_feed_it_from_the_first_row_that_one_lacks(service, ids, name):
    ok(service.http.patch(f"/v1/channels/{ids[0]}", json={"sample_rate": 10}))
    combined(service, ids)
    log(service, ids[:2], ROWS[:200, :2])
    log(service, ids[:1], ROWS[:1500, 0])
    log(service, ids[1:2], ROWS[:500, 1])
    assert log(service, [*ids[:2], channel(service, f"{name}.c")], ROWS) == 0
    assert_counted(matrix(service, ids[0]), A)
    assert_counted(matrix(service, ids[2]), np.r_[SUM[:200], SUM[500:]])
    assert status(service, ids[2])["duration"] == 270


def test_a_post_feeds_the_combinations_of_its_one_channel(service, ids, name):
    half = channel(service, f"{name}.half", combine={ids[0]: 0.5})
    again = channel(service, f"{name}.again", combine={ids[0]: 1, half: -3})
    combined(service, ids)
    for query, end, new in [
        ("?stream=s&offset=0", 900, 900),
        ("?stream=s&offset=0", 2000, 1100),
        ("", 50, 50),
    ]:
        posted = service.http.post(f"/v1/channels/{ids[0]}/samples{query}", json=A[:end].tolist())
        assert ok(posted)["accepted"] == new
    loads = np.r_[A[:2000], A[:50]]
    assert_counted(matrix(service, half), 0.5 * loads)
    assert_counted(matrix(service, again), loads - 3 * (0.5 * loads))
    assert status(service, half)["warnings"] == []
    assert "without its other inputs" in status(service, ids[2])["not_fed"]


def test_it_takes_no_samples_of_its_own_and_the_refusal_cuts_off_nobody(service, ids):
    combined(service, ids)
    with service.socket("/v1/ingest") as socket, service.socket("/v1/ingest") as other:
        hello(socket, ids[:2])
        assert "combined channel" in hello(other, ids, take_over=True)["detail"]
        refused(service.http.post(f"/v1/channels/{ids[2]}/samples?take_over=true", json=[1]), 422, "invalid")
        socket.send(frame(0, ROWS[:, :2]))
        say(socket, "skip", offset=3010)
        until_ack(socket, 3010)
        found = status(service, ids[2])
    assert (found["connected"], found["not_fed"], found["samples"], found["missing"]) == (
        True,
        None,
        3010,
        10,
    )


def test_deleting_it_and_making_it_again_costs_the_logger_nothing(service, ids, name):
    combined(service, ids)
    kept = channel(service, f"{name}.kept", combine={ids[1]: 1})
    rows = np.random.default_rng(0).normal(size=(300_000, 2)).astype("f4")  # So many that they are folded in.
    with service.socket("/v1/ingest") as socket:
        hello(socket, ids[:2])
        ok(service.http.delete(f"/v1/channels/{ids[2]}"))
        channel(service, ids[2], combine={ids[0]: 5})
        for start in (0, 150_000):
            socket.send(frame(start, rows[start : start + 150_000]))
            until_ack(socket, start + 150_000)
    assert [status(service, id)["samples"] for id in (*ids, kept)] == [300_000, 300_000, 0, 300_000]
    assert matrix(service, kept)["counts"] == matrix(service, ids[1])["counts"]


def test_it_outlives_an_input_and_is_fed_again_once_that_is_back_in_its_unit(service, name):
    ids = channel(service, f"{name}.a", unit="kN"), channel(service, f"{name}.b"), f"{name}.sum"
    combined(service, ids)
    log(service, ids[:2], ROWS[:1000, :2])
    for unit, reason in (("N", "was made again in 'N'"), ("kN", "No logger")):
        ok(service.http.delete(f"/v1/channels/{ids[0]}"))
        assert "was deleted" in status(service, ids[2])["warnings"][0]
        log(service, [channel(service, ids[0], unit=unit), ids[1]], ROWS[:500, :2], stream=unit)
        assert reason in status(service, ids[2])["not_fed"]
    assert_counted(matrix(service, ids[2]), np.r_[SUM[:1000], SUM[:500]])


def test_a_takeover_of_one_input_ends_its_feed_and_the_status_says_why(service, ids):
    combined(service, ids)
    with service.socket("/v1/ingest") as socket, service.socket("/v1/ingest") as other:
        hello(socket, ids[:2])
        socket.send(frame(0, ROWS[:, :2]))
        until_ack(socket, 3000)
        hello(other, ids[:1], "other", take_over=True)
        socket.send(frame(3000, ROWS[:, :2]))
        assert until_error(socket)["code"] == "fenced"
        assert f"does not carry its input {ids[1]!r}" in status(service, ids[2])["not_fed"]
    assert_counted(matrix(service, ids[2]), SUM)


def test_a_socket_is_not_cut_off_for_a_combination_that_another_could_feed(service, ids, name):
    inner = channel(service, f"{name}.inner", combine={ids[0]: 1})
    channel(service, ids[2], combine={inner: 2})
    with service.socket("/v1/ingest") as socket:
        hello(socket, ids[:1])
        ok(service.http.delete(f"/v1/channels/{inner}"))
        channel(service, inner, combine={ids[1]: 1})
        log(service, ids[1:2], ROWS[:, 1])
        socket.send(frame(0, ROWS[:, 0]))
        until_ack(socket, 3000)
    assert_counted(matrix(service, inner), B)
    assert_counted(matrix(service, ids[2]), 2 * A)


def test_what_cannot_be_fed_is_refused(service, ids, name):
    def refusal(id, **body):
        return refused(service.http.put(f"/v1/channels/{id}", json=body), 422, "invalid")["detail"]

    assert "no such channel" in refusal(name, combine={ids[0]: 1, "absent": 1})
    assert "circle" in refusal(name, combine={name: 1})
    assert "reject" in refusal(name, combine={ids[0]: 1}, lower=0, upper=1, out_of_range="reject")
    assert "at least 1" in refusal(name, combine={})
    assert "at most 64" in refusal(name, combine={f"c{n}": 1 for n in range(65)})
    chain = [ids[0]]
    for depth in range(8):
        chain.append(channel(service, f"{name}.{depth}", combine={chain[-1]: 1}))
    assert "8 deep" in refusal(name, combine={chain[-1]: 1})
    ok(service.http.delete(f"/v1/channels/{ids[0]}"))
    assert "circle" in refusal(ids[0], combine={chain[3]: 1})
    refused(service.http.get(f"/v1/channels/{name}"), 404, "unknown_channel")


def test_the_same_combination_again_is_fine_and_another_is_not(service, ids):
    combined(service, ids)
    combined(service, ids)
    for id, terms in ((ids[2], None), (ids[2], {ids[0]: 0.6}), (ids[0], {ids[1]: 1})):
        body = {"lower": -6, "upper": 6, "classes": 32, "combine": terms}
        assert (
            "combine"
            in refused(service.http.put(f"/v1/channels/{id}", json=body), 409, "channel_exists")["detail"]
        )
