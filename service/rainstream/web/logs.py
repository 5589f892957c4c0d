"""Logs on standard error: a JSON object a line, or plain text. They hold no headers and no query strings."""

import json
import logging
from datetime import UTC, datetime
from typing import Any

_USUAL = {*vars(logging.makeLogRecord({})), "message", "color_message", "websocket"}


class Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        fields = {name: value for name, value in vars(record).items() if name not in _USUAL}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            entry = {"time": time, "level": level, "message": message, "pid": record.process, **fields}
            return json.dumps(entry | ({"exception": trace} if trace else {}), default=str)
        details = "".join(f" {name}={value!r}" for name, value in fields.items())
        return f"{time} {level:7} {message}{details}\n{trace}".rstrip()


def log_config(log_format: str, level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"ours": {"()": Formatter, "as_json": log_format == "json"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "ours"}},
        # Other libraries stay at warnings: their debug lines can hold headers, and so tokens.
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"rainstream": {"level": level.upper()}},
    }
