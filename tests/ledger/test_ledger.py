"""Runs, windows, exclusions and ageing, against plain counts of the samples."""

import numpy as np
import pytest

from rainstream.ledger.clock import DAY, SECOND, Clock, rfc3339
from rainstream.ledger.ledger import Stream
from rainstream.ledger.selection import Selection
from rainstream.limits import Limits
from rainstream.sources.channel import count_of_parts
from tests.ledger.in_memory import feed, figures, new_ledger, stored_and_read

GRIDS = [{}, {"classes": 8, "gate": 0.7}, {"lower": -8, "upper": 8, "classes": 12}]


def plain(ledger, *stretches):
    counter = ledger.settings.counter()
    for samples in stretches:
        counter.push(samples)
    return counter.count()


def assert_same(ledger, parts, *stretches):
    assert figures(count_of_parts(ledger, parts), True) == figures(plain(ledger, *stretches), True)


def lap(rng):
    return rng.standard_normal(rng.integers(1, 60)) * rng.choice([0.1, 1, 3]) + rng.choice([0, 2])


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("window", [None, 20])
def test_streams_take_turns_and_are_excluded_and_taken_back(grid, window):
    for seed in range(12):
        rng, ledger, everything, runs = np.random.default_rng(seed), new_ledger(window, 1, **grid), [], {}
        excluded = set()
        for _ in range(12):
            stream, samples = str(rng.choice([*"abcd", "e" + str(len(runs))])), lap(rng)
            feed(ledger, Stream(stream), samples, rng.integers(len(samples), size=2))
            runs.setdefault(stream, []).append(samples)
            everything.append(samples)
            if rng.random() < 0.4:
                run = rng.choice(ledger.runs())
                excluded ^= {run.stream}
                ledger.exclude(run, run.stream in excluded)
            ledger = stored_and_read(ledger, Limits())
            kept = [samples for stream in runs if stream not in excluded for samples in runs[stream]]
            assert_same(ledger, Selection().parts_of(ledger), *kept)
            if not excluded:
                assert figures(ledger.count()) == figures(plain(ledger, *everything))
            elif count := ledger.count():
                assert figures(count, True) == figures(plain(ledger, *kept), True)
                assert count.duration == sum(map(len, kept))
        assert [run.stream for run in ledger.runs()] == list(runs)
        for stream, stretches in runs.items():
            assert_same(ledger, Selection(run=[stream]).parts_of(ledger), *stretches)


def test_later_laps_keep_the_join_of_the_kept_runs_at_hand():
    rng, ledger = np.random.default_rng(0), new_ledger(20, 1)
    for number in range(6):
        feed(ledger, Stream(f"lap {number}"), lap(rng))
        ledger.exclude(ledger.runs()[0], True)
        ledger = stored_and_read(ledger, Limits())
        assert ledger.count() is not None


@pytest.mark.parametrize("grid", GRIDS)
def test_old_runs_and_windows_are_joined_and_no_loop_is_dropped(grid):
    rng, limits = np.random.default_rng(1), Limits(runs=4, windows=6, days=3)
    ledger, laps, time, most = new_ledger(3600, 1 / 300, **grid), [], 0, 0
    for number in range(90):
        feed(ledger, Stream(f"lap {number}", start_time=time), samples := lap(rng))
        laps.append(samples)
        time += len(samples) * 300 * SECOND
        if number % 7 == 3:
            ledger.exclude(ledger.runs()[-1], True)
        ledger = stored_and_read(ledger, limits)
        most = max(most, len(ledger.parts()))
        assert len(ledger.runs()) <= 4 + 2 * (3 + 1)
        assert len(ledger.shelves.all("counts")) == len(ledger.parts()) - 1
    assert time > 8 * DAY
    assert most < 30
    kept = [samples for number, samples in enumerate(laps) if number % 7 != 3]
    assert_same(ledger, Selection().parts_of(ledger), *kept)
    assert figures(ledger.count(), True) == figures(plain(ledger, *kept), True)
    assert [run.stream for run in ledger.runs()[-4:]] == [f"lap {number}" for number in range(86, 90)]
    for run in ledger.runs():
        ledger.exclude(run, False)
    assert figures(ledger.count()) == figures(plain(ledger, *laps))
    assert sum(part.samples for part in ledger.parts()) == sum(map(len, laps))


def test_runs_that_all_cover_the_same_time_stay_bounded():
    rng, ledger, limits = np.random.default_rng(2), new_ledger(10, 1), Limits(runs=3, windows=6, days=2)
    for number in range(60):
        feed(ledger, Stream(str(number), start_time=0), rng.standard_normal(60))
        ledger = stored_and_read(ledger, limits)
    assert len(ledger.parts()) < 25
    assert count_of_parts(ledger, ledger.parts()).samples == 3600


@pytest.mark.parametrize(("first", "second"), [(100_000, 0), (0, 100_000), (100_000, 200_000)])
def test_windows_from_a_clock_in_the_future_make_room_for_real_ones(first, second):
    rng, ledger, limits = np.random.default_rng(3), new_ledger(3600, 1 / 360), Limits(windows=6, days=2)
    loads = {day: rng.standard_normal(240 * 4) for day in (first, second)}
    for day, load in loads.items():
        for hour in np.split(load, 96):
            feed(ledger, Stream(str(day), start_time=day * DAY), hour)
            ledger = stored_and_read(ledger, limits)
    hours = [[(p.window - second * DAY) / 3600e6 for p in ledger.parts() if p.age == age] for age in (0, 1)]
    assert hours == [[89, 90, 91, 92, 93, 94, 95], [48, 72]]
    assert_same(ledger, ledger.parts(), *(loads[day] for day in sorted(loads)))


def samples_in(ledger, **span):
    parts = Selection(**{name: rfc3339(time) for name, time in span.items()}).parts_of(ledger)
    return sum(part.samples for part in parts)


def test_an_hour_with_a_wrong_clock_does_not_put_the_oldest_windows_into_every_span():
    rng, ledger, limits = np.random.default_rng(5), new_ledger(3600, 1 / 360), Limits(windows=6, days=2)
    for hour in range(24 * 8):
        feed(ledger, Stream("s", start_time=100_000 * DAY * (hour == 24)), rng.standard_normal(10))
        ledger = stored_and_read(ledger, limits)
    assert samples_in(ledger, since=8 * DAY - 3600 * SECOND) == 10
    assert samples_in(ledger, since=0) == 24 * 8 * 10


def test_old_samples_with_no_rate_stay_in_the_span_of_their_start():
    rng, ledger, limits = np.random.default_rng(6), new_ledger(3600), Limits(windows=6, days=2)
    streams = [Stream("", sample_rate=1 / 360, start_time=0), Stream("", start_time=DAY // 2)]
    for stream in streams + [Stream("later", sample_rate=1 / 360, start_time=DAY)] * 120:
        feed(ledger, stream, rng.standard_normal(10))
        ledger = stored_and_read(ledger, limits)
    assert samples_in(ledger, since=DAY // 3, until=DAY) == 20  # With the ten that they were joined to.


def test_a_stream_that_has_a_rate_only_now_and_then_stays_bounded():
    rng, ledger, limits = np.random.default_rng(4), new_ledger(10), Limits(runs=3, windows=6, days=2)
    loads = rng.standard_normal((200, 10))
    for number, load in enumerate(loads):
        feed(ledger, Stream("", sample_rate=number % 2 or None, start_time=number * 10 * SECOND), load)
        ledger = stored_and_read(ledger, limits)
    assert len(ledger.parts()) < 30
    assert_same(ledger, ledger.parts(), *loads)
    assert sum(part.untimed for part in ledger.parts()) == 1000


@pytest.mark.parametrize("rate", [1 / 600, 0.1, 3, 102.4, 5000, 1e6])
@pytest.mark.parametrize("start", [0, 1_767_225_600_123_456, -(10**15)])
def test_a_window_starts_with_its_first_row(rate, start):
    clock, row = Clock(start, 0, rate, 600 * SECOND), 0
    for _ in range(300):
        following = clock.next_window(row)
        assert (
            clock.window_of(following - 1)
            == clock.window_of(row)
            == clock.window_of(following) - 600 * SECOND
        )
        assert row == 0 or following - row == round(600 * rate)
        row = following
