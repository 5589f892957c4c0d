"""A channel of format 1, as a ledger. It is read this way until its next change stores the new form."""

from rainstream.ledger.counters import pack
from rainstream.ledger.entries import Head, Part, Position, Run
from rainstream.ledger.ledger import Stream
from rainstream.ledger.settings import settings_of
from rainstream.ledger.shelves import Shelves
from rainstream_kernels.counting.counter import from_format_1

EARLIER = "(earlier)"
_GONE = ("head", "stream", "offset", "rate", "holder", "epoch", "sequence", "lease")


def upgrade(shelves: Shelves) -> None:
    """What the channel holds becomes its first run. If one stream gave it all, that run is the stream's."""
    saved = shelves.get("", "head"), shelves.get("cells", "")
    counter = from_format_1(settings_of(shelves.get("", "settings")).of_loads, *saved)
    count, earlier = counter.count(), shelves.all("streams")
    head = Head("1", shelves.get("", "stream").decode(), streams=len(earlier), samples=count.samples)
    head.position.offset, head.numbers = int(shelves.get("", "offset")), int(shelves.get("", "epoch"))
    for stream, entry in earlier.items():
        offset, epoch = map(int, entry.split())
        shelves.put("positions", Stream(stream).key, Position(offset, used=epoch))
    if count.samples:
        number, sole = head.next_number(), head.stream and head.position.offset == count.samples
        run = Run(f"#{number}", number, EARLIER, "before the upgrade", None)
        part = Part(number, number, number, None, None, samples=count.samples, untimed=count.samples)
        shelves.put("", "total", counter.save())
        if sole:
            run.key, run.stream, run.name = Stream(head.stream).key, head.stream, head.stream
            head.run, head.part = run, part
            shelves.put("", "part", counter.save())
        else:
            head.untimed = count.samples
            shelves.put("parts", f"{head.birth}.{number}", part)
            shelves.put("counts", f"{head.birth}.{number}", pack(count))
        shelves.put("runs", run.key, run)
        head.fresh_runs, head.latest = 1, run.place
    for field in _GONE:
        shelves.put("", field, None)
    shelves.drop("cells")
    shelves.drop("streams")
    shelves.put("", "format", b"2")
    shelves.put("", "ledger", head)
