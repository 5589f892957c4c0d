"""The errors that the service reports, each with a stable code."""

from typing import Any

STATUS_OF_CODE = {
    "bad_json": 400,
    "bad_frame": 400,
    "bad_message": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "foreign_origin": 403,
    "foreign_host": 403,
    "not_found": 404,
    "unknown_channel": 404,
    "unknown_count": 404,
    "unknown_drive": 404,
    "unknown_run": 404,
    "unknown_set": 404,
    "method_not_allowed": 405,
    "timeout": 408,
    "channel_exists": 409,
    "channel_busy": 409,
    "drive_busy": 409,
    "drive_stopped": 409,
    "fenced": 409,
    "gap": 409,
    "limit_reached": 409,
    "set_exists": 409,
    "unknown_format": 409,
    "too_large": 413,
    "invalid": 422,
    "impossible_count": 422,
    "out_of_range": 422,
    "analysis_too_long": 422,
    "internal": 500,
    "busy": 503,
    "shutting_down": 503,
    "store_full": 503,
    "store_unavailable": 503,
    "unreachable": 503,  # Only clients raise it.
}


class ServiceError(Exception):
    """The service refused something. `code` says what kind of thing, `detail` says it in words.

    `extra` holds the answer's further members, such as `field` for an invalid parameter.
    """

    def __init__(self, code: str, detail: str, **extra: Any) -> None:
        super().__init__(code, detail)
        self.code, self.detail, self.extra = code, detail, extra

    def __str__(self) -> str:
        return self.detail

    @property
    def status(self) -> int:
        """The HTTP status that goes with `code`."""
        return STATUS_OF_CODE.get(self.code, 500)

    @property
    def temporary(self) -> bool:
        """Whether the same request may succeed later."""
        return self.status == 503


class SetupError(Exception):
    """The service, a backup or a restore cannot start. The message says what to do."""
