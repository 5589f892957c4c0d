"""A channel's counter, from its record in the store."""

from rainstream.sources.channel_settings import counter_settings
from rainstream.store.records import Record
from rainstream_kernels.counting import saved_state
from rainstream_kernels.counting.counter_arrays import CounterArrays


def restored(record: Record) -> CounterArrays:
    """The channel's counter. Its matrix is right only if the record was read with its cells."""
    saved = record.fields["head"], record.parts.get("cells") or b""
    return saved_state.restore([counter_settings(record.fields["settings"])], [saved])


def classes_of(record: Record) -> int:
    return saved_state.classes_in(counter_settings(record.fields["settings"]), record.fields["head"])
