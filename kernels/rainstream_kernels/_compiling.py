"""Log each kernel that is not in the cache and must be compiled, so that a program can say why it waits."""

import logging
from typing import Any

from numba.core import event

_log = logging.getLogger("rainstream_kernels.compiling")


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, compiling: Any) -> None:
        function = compiling.data["dispatcher"].py_func
        if str(function.__module__).startswith("rainstream_kernels."):
            _log.debug("compiling %s", function.__name__)

    def on_end(self, compiling: Any) -> None:
        pass


def log_compiling() -> None:
    event.register("numba:compile", _Listener())
