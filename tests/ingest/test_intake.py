"""Both ends of the ingest protocol, joined in memory."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainstream.client.outbox import Outbox
from rainstream.errors import ServiceError
from rainstream.ingest.intake import Intake
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.ledger import Stream
from rainstream.wire import SAMPLE_BYTES
from tests import reference
from tests.ledger.in_memory import new_ledger
from tests.loads import band


def begun(policy="clip"):
    ledger = new_ledger(lower=-4, upper=4, classes=16, out_of_range=policy)
    ledger.begin(Stream("run"), (0, 0))
    return ledger


@settings(max_examples=300)
@given(
    st.sampled_from(list(SAMPLE_BYTES)),
    st.lists(st.sampled_from(["clip", "reject", "extend"]), min_size=1, max_size=3),
    st.lists(
        st.tuples(st.integers(0, 3) | st.integers(0, 2**64 - 1), st.binary(max_size=150), st.booleans())
    ),
)
def test_any_bytes_are_counted_or_refused_whole(dtype, policies, frames):
    ledgers = list(map(begun, policies))
    intake = Intake(ledgers, dtype)
    for offset, data, whole in frames:
        before, row = intake.offset, len(policies) * SAMPLE_BYTES[dtype]
        try:
            intake.receive(
                before.to_bytes(8, "little") + data[: len(data) // row * row]
                if whole
                else offset.to_bytes(8, "little")[: len(data)] + data
            )
        except ServiceError:
            assert (intake.offset, intake.take().blocks) == (before, [])
        else:
            batch = intake.take()
            assert batch.samples == (intake.offset - before) * len(policies)
            ledgers[-1].advance(Blocks(batch.blocks), len(policies) - 1, 1)
    assert ledgers[-1].count().samples == intake.offset


@pytest.mark.parametrize("seed", range(20))
def test_cuts_and_partial_commits_never_change_the_count_or_the_cursor(seed):
    rng, load = np.random.default_rng(seed), np.column_stack([band(2000, 1), band(2000, 2)])
    outbox, ledgers, sent = Outbox(2, "f64", 1 << 20), [begun(), begun()], 0
    while sent < len(load) or not outbox.settled:
        intake = Intake(ledgers, "f64")
        outbox.resume({"offset": intake.offset, "window": 2000, "max_frame": 1500})
        while rng.random() < 0.9:
            rows = load[sent : (sent := min(sent + int(rng.integers(90)), len(load)))]
            cursor = str(sent) if len(rows) and rng.random() < 0.5 else None
            for piece in outbox.pieces(rows, cursor):
                outbox.add(piece, cursor)
            while message := outbox.next_message():
                intake.mark(json.loads(message)["cursor"]) if isinstance(message, str) else intake.receive(
                    message
                )
            batch, reached = intake.take(), rng.random(2) < 0.9
            for column in np.flatnonzero(reached).tolist():
                ledgers[column].advance(Blocks(batch.blocks), column, 1)
                position = ledgers[column].head.position
                assert int(position.cursor or 0) == position.cursor_offset <= position.offset
                assert not cursor or position.offset < sent or position.cursor == cursor
            if not reached.all():
                break
            outbox.acknowledge(batch.offset)
    for column, ledger in enumerate(ledgers):
        count, (counts, residue) = ledger.count(), reference.count(load[:, column], -4, 4, 16)
        assert (count.matrix.tolist(), count.residue.tolist(), count.samples) == (
            counts.tolist(),
            residue,
            2000,
        )


def test_a_message_may_not_span_too_many_windows():
    ledger = new_ledger(window=1)
    ledger.begin(Stream("run", sample_rate=1), (0, 0))
    intake = Intake([ledger], "i16")
    with pytest.raises(ServiceError, match="at most 50000 windows"):
        intake.receive_rows(0, memoryview(bytes(2 * 50_001)))
    intake.skip(10**15)  # A gap of any length is a few blocks.
    assert len(intake.take().blocks) <= 3


def test_rows_that_the_store_lost_beyond_the_buffer_are_reported_and_skipped():
    outbox, ready = Outbox(1, "f64", 2000), {"offset": 0, "window": 10**6, "max_frame": 10**6}
    outbox.resume(ready)
    for _ in range(5):
        outbox.add(np.zeros((100, 1)))
        outbox.next_message()
        outbox.acknowledge(outbox.offset)
    outbox.resume(ready | {"offset": 100})
    assert (outbox.lost, json.loads(outbox.next_message())) == (200, {"type": "skip", "offset": 300})
    assert outbox.next_message() == (300).to_bytes(8, "little") + bytes(1600)


def test_a_message_with_too_many_windows_for_a_combination_is_missing_there_alone():
    ledgers = [new_ledger(), new_ledger(window=1, sample_rate=1, combine={"c": 2})]
    ledgers[1].id = "sum"
    for ledger in ledgers:
        ledger.begin(Stream("run"), (0, 0))
    intake, samples = Intake(ledgers, "f64"), np.resize([1.0, -1.0], 500_004)
    for start, end in ((0, 3), (3, len(samples))):
        intake.receive_rows(start, memoryview(samples[start:end].tobytes()))
        blocks = Blocks(intake.take().blocks)
        for column, ledger in enumerate(ledgers):
            ledger.advance(blocks, column, 1)
    found = [(count.samples, count.missing, count.max) for count in (each.count() for each in ledgers)]
    assert found == [(500_004, 0, 1), (500_004, 500_001, 2)]
