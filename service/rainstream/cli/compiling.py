"""Say so when a command has to wait for the compiler, as the first one after an install does."""

import logging

from rainstream.cli.output import note


class _Notice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        logging.getLogger(record.name).removeHandler(self)
        if not logging.root.handlers:  # The service has a log, whose form a plain line would break.
            note("Compiling what this command needs. That takes some seconds, and is kept for the next time.")


def announce_compiling() -> None:
    """Have the first kernel that is compiled print one line on standard error."""
    log = logging.getLogger("rainstream_kernels.compiling")
    log.setLevel(logging.DEBUG)
    log.propagate = False
    log.addHandler(_Notice())
