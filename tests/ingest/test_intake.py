"""Both ends of the ingest protocol, joined in memory."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainstream.client.outbox import Outbox
from rainstream.errors import ServiceError
from rainstream.ingest.intake import Intake
from rainstream.store.channel_records import ChannelState
from rainstream.wire import SAMPLE_BYTES
from rainstream_kernels import Grid
from rainstream_kernels.counting import saved_state
from rainstream_kernels.counting.settings import CounterSettings
from tests import reference
from tests.loads import band


def settings_of(policy="clip", classes=16):
    return CounterSettings.checked(Grid(-4, 4, classes), None, 1, 0, (), None, policy)


def committed(state, change):
    return ChannelState(
        change.offset, change.head, change.cells if change.replace else state.cells + change.cells
    )


@settings(max_examples=300)
@given(
    st.sampled_from(list(SAMPLE_BYTES)),
    st.lists(st.sampled_from(["clip", "reject", "extend"]), min_size=1, max_size=3),
    st.lists(
        st.tuples(st.integers(0, 3) | st.integers(0, 2**64 - 1), st.binary(max_size=150), st.booleans())
    ),
)
def test_any_bytes_are_counted_or_refused_whole(dtype, policies, frames):
    intake = Intake(
        ["c"] * len(policies), list(map(settings_of, policies)), [ChannelState(0)] * len(policies), dtype
    )
    for offset, data, whole in frames:
        before, row = intake.offset, len(policies) * SAMPLE_BYTES[dtype]
        try:
            intake.receive(
                before.to_bytes(8, "little") + data[: len(data) // row * row]
                if whole
                else offset.to_bytes(8, "little")[: len(data)] + data
            )
        except ServiceError:
            assert (intake.offset, intake.take().changes) == (before, None)
        else:
            assert intake.take().samples == (intake.offset - before) * len(policies)


@pytest.mark.parametrize("seed", range(20))
def test_cuts_and_partial_commits_never_change_the_count(seed):
    rng, load = np.random.default_rng(seed), np.column_stack([band(2000, 1), band(2000, 2)])
    outbox, stored, sent = Outbox(2, "f64", 1 << 20), [ChannelState(0)] * 2, 0
    while sent < len(load) or not outbox.settled:
        intake = Intake(["a", "b"], [settings_of()] * 2, stored, "f64")
        outbox.resume({"offset": intake.offset, "window": 2000, "max_frame": 1000})
        while rng.random() < 0.9:
            for piece in outbox.pieces(load[sent : (sent := sent + int(rng.integers(90)))]):
                outbox.add(piece)
            while message := outbox.next_message():
                intake.receive(message)
            batch, reached = intake.take(), rng.random(2) < 0.9
            if batch.changes:
                stored = [
                    committed(s, c) if r else s
                    for s, c, r in zip(stored, batch.changes, reached, strict=True)
                ]
            if not reached.all():
                break
            outbox.acknowledge(batch.offset)
    for column, state in enumerate(stored):
        count = saved_state.restore([settings_of()], [state[1:]]).count(0)
        counts, residue = reference.count(load[:, column], -4, 4, 16)
        assert (count.matrix.tolist(), count.residue.tolist(), count.samples) == (
            counts.tolist(),
            residue,
            2000,
        )


def test_commits_hold_only_what_changed_and_the_store_stays_bounded():
    intake, state, sizes, written = (
        Intake(["c"], [settings_of()], [ChannelState(0)], "f64"),
        ChannelState(0),
        [],
        0,
    )
    for block in band(200_000).reshape(-1, 100):
        intake.receive_rows(intake.offset, block.data.cast("B"))
        (change,) = intake.take().changes
        state, written = committed(state, change), written + len(change.cells)
        sizes.append(len(state.cells))
    whole = 16 * 15 * 12
    assert max(sizes) < 4 * whole + 4096
    assert written / len(sizes) < whole / 10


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
