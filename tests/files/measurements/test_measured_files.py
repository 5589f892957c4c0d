import json

import numpy as np
import pytest

from rainstream.files import FileError, ReadOptions, open_recording
from tests.files.reading import samples_of


def test_every_measured_file_reads_to_the_lengths_and_extremes_in_the_manifest(data):
    entries = json.loads((data / "manifest.json").read_text(encoding="utf-8"))
    assert len(entries) > 10
    for entry in entries:
        if "raw CAN frames" in entry["kind"]:
            with pytest.raises(FileError, match=r"no load signal.*DBC"):
                open_recording(data / entry["file"])
            continue
        with open_recording(data / entry["file"]) as recording:
            named = {channel.name: channel for channel in recording.channels}
            named |= {f"{channel.name} ({channel.unit})": channel for channel in recording.channels}
            chosen = [
                named.get(expected["name"].lstrip("#")) or recording.channels[number - 1]
                for number, expected in enumerate(entry["channels"], 1)
            ]
            loads = samples_of(recording, chosen)
            assert set(recording.choose()) <= set(chosen), entry["file"]
        for channel, expected in zip(chosen, entry["channels"], strict=True):
            load, where = loads[channel.name], (entry["file"], channel.name)
            assert (len(load), np.isnan(load).sum()) == (
                expected["samples"],
                expected.get("non_finite", 0),
            ), where
            assert channel.unit == expected["unit"].strip("()") or f"({channel.unit})" in expected["name"], (
                where
            )
            if expected["min"] is not None:
                extremes = pytest.approx((expected["min"], expected["max"]), rel=2e-7, abs=0)
                assert (np.nanmin(load), np.nanmax(load)) == extremes, where
            if len(load) > 4 and expected["rate_hz"]:
                assert channel.rate == pytest.approx(expected["rate_hz"], rel=1e-3), where


def test_the_second_table_of_an_mts_file(data):
    with open_recording(data / "mts793_specimen.dat", ReadOptions(table=2)) as recording:
        assert samples_of(recording)["Ch 1 Kraft"].tolist() == [0.22651814, -249.06313]
