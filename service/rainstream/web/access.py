"""Who may do what: tokens with scopes, the page's login, and the checks against foreign web pages."""

import hashlib
import hmac
import ipaddress
import secrets
import socket
import time
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from rainstream.errors import ServiceError
from rainstream.web.config import SCOPES, Config

COOKIE = "rainstream_login"
LOGIN_SECONDS = 7 * 24 * 3600


class Access:
    def __init__(self, config: Config) -> None:
        # Digests have one length, so comparing them does not even tell how long a token is.
        self._tokens = [(_digest(token), scopes) for token, scopes in config.tokens.items()]
        self._hosts = {
            name.lower() for name in ("localhost", socket.gethostname(), config.host, *config.allowed_hosts)
        }
        self._origins = {origin.lower().rstrip("/") for origin in config.allowed_origins}

    @property
    def protected(self) -> bool:
        return bool(self._tokens)

    def check_site(self, connection: HTTPConnection) -> None:
        """Keep out web pages of other sites, also those whose name was rebound to this address."""
        headers = connection.headers
        host = headers.get("host", "localhost").lower()
        if "*" not in self._hosts and not self._knows(host):
            raise ServiceError("foreign_host", f"this service is not {host[:100]!r}; see --allow-host")
        if (origin := headers.get("origin")) is not None:
            foreign = origin.lower() not in {f"http://{host}", f"https://{host}", *self._origins}
        else:  # Images and scripts carry no Origin. A link to the page is welcome from anywhere.
            link = headers.get("sec-fetch-dest") == "document" and not connection.scope["path"].startswith(
                "/v1"
            )
            foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not link
        if foreign:
            raise ServiceError(
                "foreign_origin", "pages of other sites may not use this service; see --allow-origin"
            )

    def scopes(self, connection: HTTPConnection, by_cookie: bool = False) -> frozenset[str]:
        if not self.protected:
            return SCOPES
        offered, login = None if by_cookie else _bearer(connection), connection.cookies.get(COOKIE, "")
        expiry, signed = login.partition(".")[0], login.rpartition(".")[0]
        alive = expiry.isascii() and expiry.isdigit() and len(expiry) < 12 and int(expiry) > time.time()
        granted: frozenset[str] = frozenset()
        for digest, scopes in self._tokens:  # All of them, whichever matches.
            if offered is not None:
                matches = hmac.compare_digest(digest, _digest(offered))
            else:
                matches = alive and hmac.compare_digest(_digest(_login(digest, signed)), _digest(login))
            granted |= scopes if matches else frozenset()
        return granted

    def require(self, connection: HTTPConnection, scope: str | None) -> None:
        """With None, any token will do."""
        if not (granted := self.scopes(connection)):
            raise ServiceError("unauthorized", "this needs a valid token, sent as Authorization: Bearer")
        if scope and scope not in granted:
            raise ServiceError("forbidden", f"this needs a token with the scope {scope}")

    def login(self, connection: HTTPConnection) -> str | None:
        """A cookie that stands for the request's token without containing it, on any worker."""
        token = _bearer(connection)
        return token and _login(_digest(token), f"{int(time.time()) + LOGIN_SECONDS}.{secrets.token_hex(8)}")

    def cookie(self, connection: HTTPConnection) -> str | None:
        """The login's cookie, if that is what the request's access rests on."""
        return connection.cookies.get(COOKIE) if self.protected and _bearer(connection) is None else None

    def _knows(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._hosts or bool(ipaddress.ip_address(name))  # An address cannot be rebound.
        except ValueError:
            return False


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()


def _login(digest: bytes, signed: str) -> str:
    return f"{signed}.{hmac.new(digest, signed.encode(errors='replace'), hashlib.sha256).hexdigest()}"


def _bearer(connection: HTTPConnection) -> str | None:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None
