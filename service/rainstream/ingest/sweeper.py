"""Fold in and delete the journals whose writers have died."""

import asyncio
import itertools
import logging

from rainstream.errors import ServiceError
from rainstream.store.journals import LOST
from rainstream.web.worker import Worker

log = logging.getLogger(__name__)

_SECONDS, _THOROUGH_ROUNDS = 5, 120


async def sweep(worker: Worker) -> None:
    """Every worker does this. No read waits for it, since a read takes in the journal by itself."""
    store, thorough = worker.store.channels, True
    await worker.compiled.wait()
    for round in itertools.count(1):
        try:
            journals, thorough = await store.journals.all(thorough), False
        except ServiceError:
            journals, thorough = [], True
        for journal in journals:
            try:
                await store.retire(journal, LOST)
            except ServiceError:
                thorough = True
            except Exception:
                log.exception("a journal cannot be folded in", extra={"journal": journal})
        thorough |= round % _THOROUGH_ROUNDS == 0
        await asyncio.sleep(_SECONDS)
