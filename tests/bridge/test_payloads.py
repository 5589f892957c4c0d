import json

import numpy as np
import pytest

from rainstream.bridge.mapping import Rule, rules_from
from rainstream.bridge.payloads import read
from tests.bridge.brokers import START

NAN, ISO = np.nan, "2026-01-01T00:00:00"


@pytest.mark.parametrize(
    ("payload", "keys", "columns", "times"),
    [
        (b" +1.5\r\n\0", {}, {"load": [1.5]}, None),
        (b"7\0", {}, {"load": [7]}, None),
        ('{"µ": 1}'.encode("utf-16"), {}, {"µ": [1]}, None),
        ('{"µ": 1}'.encode("latin-1"), {}, {"µ": [1]}, None),
        (b"[1, 2]", {}, {"load": [1, 2]}, None),
        (b'{"a": NaN, "T": 21.5}', {}, {"a": [NAN], "T": [21.5]}, None),
        ({"a": 1, "timestamp": START}, {}, {"a": [1]}, [0]),
        ({"a": [1, 2], "id": 7, "timestamps": [START + 5, START]}, {}, {"a": [2, 1]}, [0, 5]),
        ({"a": "1.5", "ok": True, "site": "x", "ts": START / 1e6 + 0.25}, {}, {"a": [1.5]}, [250_000]),
        (
            {"a": [None, "x", 3], "Time": START // 1000},
            {"sample_rate": 10},
            {"a": [NAN, NAN, 3]},
            [0, 1e5, 2e5],
        ),
        ({"a": {"x": 1}, "t": START * 1000}, {}, {"a.x": [1]}, [0]),
        ({"a": 1, "time": ISO}, {"time_zone": "+01:00"}, {"a": [1]}, [-36e8]),
        (
            {"Timestamp": f"{ISO}.1234567Z", "Values": {"a": 1}},
            {"time_zone": "+01:00"},
            {"a": [1]},
            [123_456],
        ),
        ({"a": 1, "n": 2, "time": 3}, {"time": "", "ignore": ["n"]}, {"a": [1], "time": [3]}, None),
        (
            {"d": {"r": [{"at": ISO, "v": {"x": 1}, "n": 1}, {"at": f"{ISO}.5", "n": 2}]}},
            {"rows": "d.r", "time": "at", "fields": {"v.x": "fx"}},
            {"v.x": [1, NAN]},
            [0, 500_000],
        ),
    ],
)
def test_a_payload_is_read(payload, keys, columns, times):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    reading = read(payload, "site/load", Rule(topic="#", **keys))
    np.testing.assert_equal(dict(zip(reading.fields, reading.values.T, strict=True)), columns)
    assert reading.times == (times and [START + time for time in times])


@pytest.mark.parametrize(
    "payload",
    [
        *(b"", b"\xff\xfe\x00", b"1,5", b'"on"', b"true", b"{}", b"[[1, 2]]", b'[{"a": 1}, 2]'),
        pytest.param(b"[" * 100_000, id="deep"),
        pytest.param(b'{"a": 1' + b"0" * 400 + b"}", id="huge"),
        pytest.param(json.dumps(dict.fromkeys(range(1025), 1)).encode(), id="wide"),
        b'{"a": [1, 2], "b": [1, 2, 3]}',
        b'{"a": [1, 2], "time": 1767225600}',
        *(b'{"a": 1, "time": %s}' % time for time in (b"null", b"NaN", b"1e300", b'"01/02/2026"')),
        b'{"head": {}, "data": []}',
        b'{"head": {"fields": [{"name": "a"}]}, "data": [{"time": "2026-01-01", "vals": [1, 2]}]}',
    ],
)
def test_a_bad_payload_is_a_value_error(payload):
    with pytest.raises(ValueError, match=r"\w"):
        read(payload, "load", Rule(topic="#"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_mapping_names_channels(tmp_path, encoding):
    lines = ["[[source]]", 'topic = "cs/+/#"', "[source.fields]", 's1 = "{2}.web"', 's2 = { unit = "µm/m" }']
    (path := tmp_path / "map.toml").write_text("\r\n".join(lines), encoding, newline="")
    mapped, plain = rules_from(path, ["x"], {"prefix": "{-1}_"})
    assert [mapped.matches(topic) for topic in ("cs/a", "cs/a/b/c", "cs", "x/a")] == [
        True,
        True,
        False,
        False,
    ]
    assert mapped.target("cs/east pier/fast", "s1", "ue") == ("east_pier.web", "ue")
    assert mapped.target("cs/east/fast", "s2", "ue") == ("fast_s2", "µm/m")
    assert (mapped.wants("s3"), plain.wants("s3")) == (False, True)
    assert plain.target("x", "力", "") != plain.target("x", "ひずみ", "")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "give --topic"),
        ("[[source]", "is not TOML"),
        ('topic = "a"', "under a line"),
        ('[[source]]\ntopic = "a/#/b"', "source 1: topic: \\+ stands"),
        ('[[source]]\ntopic = "a"\nprefx = "b"', "prefx: there is no such key"),
        ('[[source]]\ntopic = "a"\nfields = { x = "a b" }', "fields.x.channel: an id"),
        ('[[source]]\ntopic = "a"\ntime_zone = "Mars"', "is unknown"),
    ],
)
def test_a_wrong_mapping_is_explained(tmp_path, text, complaint):
    (path := tmp_path / "map.toml").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        rules_from(path, [], {})
