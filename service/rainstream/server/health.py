"""`python -m rainstream.server.health` exits with 0 if the service that the variables describe is ready."""

import os
import ssl
import sys
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection


def is_ready() -> bool:
    host, text = os.environ.get("RAINSTREAM_HOST") or "0.0.0.0", os.environ.get("RAINSTREAM_PORT", "")
    host, port = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), int(text) if text.isdigit() else 8000
    # The certificate names the service as clients know it. This request stays here, and carries no secret.
    unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
    # TLS may also have been asked for on the command line, which cannot be seen from here.
    for connection in (
        HTTPConnection(host, port, 4),
        HTTPSConnection(host, port, timeout=4, context=unchecked),
    ):
        with suppress(OSError, HTTPException):
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
    return False


if __name__ == "__main__":
    sys.exit(not is_ready())
