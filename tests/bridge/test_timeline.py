from collections import Counter

import numpy as np
import pytest

from rainstream.bridge.timeline import Timeline
from rainstream.ledger.clock import DAY, SECOND
from rainstream.limits import CURSOR_CHARACTERS
from tests.bridge.brokers import START


class Feed:
    """A row's value is its time unless given. With `crashing`, only the cursor outlives each message."""

    def __init__(self, crashing=False, rate=None):
        self.timeline, self.crashing, self.rate = Timeline(), crashing, rate
        self.counted, self.tally, self.clocks = [], Counter(), []

    def __call__(self, times, values=None):
        values = np.array(times if values is None else values, dtype=float)[:, None]
        stamps = [START + round(time) for time in times]
        for piece in self.timeline.timed(stamps, values, self.rate, START + 99 * DAY, self.report):
            assert len(piece.cursor) <= CURSOR_CHARACTERS
            self.counted += values[piece.rows, 0].tolist()
            self.clocks += [piece.clock] * (piece.clock not in self.clocks[-1:])
        if self.crashing:
            self.timeline = Timeline.resumed(self.timeline.cursor, self.timeline.rows)

    def report(self, kind, rows, _):
        self.tally[kind] += rows or 1


@pytest.mark.parametrize("crashing", [False, True])
def test_repeats_and_overlaps_count_once_however_they_are_cut(crashing):
    random, feed, sent = np.random.default_rng(1), Feed(crashing), 0
    while sent < 3000:
        start = max(sent - random.integers(40), 0)
        end = start + random.integers(1, 60)
        feed(range(start * 1000, end * 1000, 1000))
        sent = max(sent, end)
    assert feed.counted == list(range(0, sent * 1000, 1000))
    assert (set(feed.tally), feed.clocks) == ({"repeated"}, [(1000, START)])


def test_a_gap_is_tallied_once_though_the_rows_after_it_were_not_stored():
    feed = Feed()
    feed(range(0, 20_000, 1000))
    feed.timeline = Timeline.resumed(feed.timeline.cursor, 50)
    feed(range(50_000, 60_000, 1000))
    assert (feed.timeline.rows, feed.tally) == (60, {})


def test_late_rows_are_told_from_repeats():
    feed = Feed(crashing=True)
    for first in (10, 30, 20, 10, 0):
        feed(range(first * SECOND, (first + 10) * SECOND, SECOND))
    assert (len(feed.counted), feed.tally) == (20, {"missing": 10, "late": 20, "repeated": 10})


def test_jitter_makes_no_gap_and_hides_none():
    times, feed = (np.arange(2000) + np.random.default_rng(2).uniform(-0.25, 0.25, 2000)) * 1e5, Feed()
    feed.timeline.foresee([round(time) for time in times[:9]])
    for time in np.delete(times, [500, 900, 901, 902]):
        feed([time])
    assert (len(feed.counted), feed.tally) == (1996, {"missing": 4})
    assert feed.timeline.rate == pytest.approx(10, rel=0.005)


def test_blocks_whose_times_overlap_by_jitter_lose_no_row():
    feed, rows = Feed(), np.arange(100)
    for block, jitter in enumerate([0, -3, 0, -2, -4, 0]):
        for _ in range(2):
            feed((100 * block + jitter + rows) * 1000, 100 * block + rows)
    assert feed.counted == list(range(600))
    assert feed.tally["missing"] <= 1


def test_a_drifting_clock_is_followed():
    feed = Feed()
    for block in range(400):
        feed((block * 100 + np.arange(100)) * 100_000 + block * 10_000)
    rate, start = feed.clocks[-1]
    assert (feed.tally, len(feed.clocks)) == ({}, 2)
    assert start - START + 39_900 / rate * SECOND == pytest.approx(399 * 10_010_000, abs=SECOND)


def test_a_new_rate_is_no_gap():
    feed = Feed()
    feed(range(0, 100_000, 1000))
    feed(range(100_000, 1_100_000, 10_000))
    assert (feed.tally, [rate for rate, _ in feed.clocks]) == ({"rate": 1}, [1000, 100])


@pytest.mark.parametrize("crashing", [False, True])
def test_a_clock_that_ticks_more_slowly_than_the_rows_come(crashing):
    feed = Feed(crashing, rate=10)
    for row in range(100):
        for again in range(max(row - 2, 0), row + 1):
            feed([again // 10 * SECOND], [again])
    assert (feed.counted, set(feed.tally)) == (list(range(100)), {"repeated"})


@pytest.mark.parametrize("leap", [-9000 * DAY, 20_000 * DAY])
def test_a_leap_of_the_clock_and_back_loses_nothing(leap):
    feed = Feed(crashing=True)
    messages = [range(at, at + 20_000, 1000) for at in (0, leap, 40_000, 60_000)]
    for times in messages * 2:
        feed(times)
    assert feed.counted == [time for times in messages for time in times]
    assert feed.tally == {"leap": 2, "repeated": 80}


def test_a_wild_clock_keeps_the_cursor_short_and_counts_nothing_twice():
    random, feed = np.random.default_rng(3), Feed(crashing=True, rate=1 / 3)
    starts = random.integers(-10_000, 2_000_000, 60) * DAY
    for start in [*starts, *starts]:
        times = start + np.array([*range(10), *[10] * 40]) * 30 * SECOND
        feed(times.tolist(), start // DAY * 100 + np.arange(50))
    assert len(set(feed.counted)) == len(feed.counted) >= 300
