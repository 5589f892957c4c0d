"""Where the service is and how to be let in, and its errors as exceptions."""

import json
import os
import ssl
from typing import Any
from urllib.parse import urlsplit

from rainstream.errors import ServiceError

DEFAULT_URL = "http://127.0.0.1:8000"


class Address:
    def __init__(self, url: str | None, token: str | None, ca_file: str | None) -> None:
        url = url or os.environ.get("RAINSTREAM_URL") or DEFAULT_URL
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        parts = urlsplit(self.url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError(f"the service's URL must be like {DEFAULT_URL}, not {url!r}")
        token = (token or os.environ.get("RAINSTREAM_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("a token holds only printable ASCII characters")
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        self.local = parts.hostname in ("localhost", "127.0.0.1", "::1")  # No proxy can reach these.

    def unreachable(self, reason: BaseException) -> ServiceError:
        return ServiceError("unreachable", f"cannot reach {self.url}: {str(reason) or type(reason).__name__}")


def refusal(content: dict[str, Any]) -> ServiceError:
    """From a problem document or an `error` message."""
    extra = {
        name: value
        for name, value in content.items()
        if name not in ("type", "title", "status", "code", "detail")
    }
    return ServiceError(content["code"], content["detail"], **extra)


def http_refusal(status: int, body: bytes | bytearray) -> ServiceError:
    try:
        return refusal(json.loads(body))
    except (ValueError, KeyError, AttributeError):  # A proxy has answered, or something else altogether.
        code = "unreachable" if status in (502, 503, 504) else "unexpected_answer"
        return ServiceError(code, f"the server answered {status}, and not as Rainstream does")
