"""Ledgers with no store."""

import numpy as np
import orjson

from rainstream.ingest.intake import Intake
from rainstream.ledger import ageing
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.entries import Head
from rainstream.ledger.ledger import Activity, Ledger
from rainstream.ledger.settings import ChannelSettings
from rainstream.ledger.shelves import Shelves
from rainstream.wire import NUMPY_DTYPES


def new_ledger(window=None, sample_rate=None, **settings):
    timing = orjson.dumps({"window": window, "sample_rate": sample_rate})
    fields = {
        "settings": ChannelSettings(**settings).stored(),
        "timing": timing,
        "ledger": orjson.dumps(Head()),
    }
    return Ledger("c", Shelves({"": fields}), Activity(0))


def feed(ledger, stream, samples, cuts=(), dtype="f64"):
    """Send the samples after those that the ledger has of the stream."""
    ledger.begin(stream, (ledger.head.numbers, 0))
    intake, blocks = Intake([ledger], dtype), []
    for piece in np.split(np.asarray(samples, NUMPY_DTYPES[dtype]), sorted(cuts)):
        intake.receive_rows(intake.offset, memoryview(piece.tobytes()))
        blocks += intake.take().blocks
    ledger.advance(Blocks(blocks), 0, 1)


def stored_and_read(ledger, limits):
    if ageing.is_due(ledger, limits):
        ageing.carry_out(ledger, ageing.plan(ledger, limits))
    ledger.write_down()
    return Ledger(ledger.id, ledger.shelves, Activity(0))


def figures(count, symmetric=False):
    """All that two counts of the same samples must share."""
    count = count.to_symmetric() if symmetric and not count.symmetric else count
    tallies = [getattr(count, name) for name in ("samples", "missing", "clipped", "min", "max", "swallowed")]
    return tallies, count.grid, count.residue.tolist(), count.matrix.tobytes()
