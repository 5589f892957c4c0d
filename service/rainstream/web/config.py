"""How the service is set up."""

import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from rainstream.errors import SetupError
from rainstream.limits import Limits

SCOPES = frozenset({"read", "ingest", "drive", "admin"})
_TOKEN = re.compile(r"[!-~]+")


@dataclass(frozen=True)
class Config:
    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = 1
    rig_processes: int = 1
    data_dir: Path | None = None  # Set only if the store is the embedded one.
    redis_url: str = field(default="", repr=False)
    wait_replicas: int = 0
    tokens: dict[str, frozenset[str]] = field(default_factory=dict, repr=False)
    open_to_anyone: bool = False
    allowed_hosts: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    tls_cert: str | None = None
    tls_key: str | None = None
    limits: Limits = field(default_factory=Limits)
    log_format: str = "json"
    log_level: str = "info"

    def __post_init__(self) -> None:
        if not self.tokens and not self.open_to_anyone and not _is_loopback(self.host):
            raise SetupError(
                f"with no token, anyone who reaches {self.host} could feed channels and move rigs; "
                "set RAINSTREAM_TOKEN, or pass --open-to-anyone"
            )
        if self.tls_key and not self.tls_cert:
            raise SetupError("--tls-key needs --tls-cert")


def parse_tokens(admin: str | None, scoped: Iterable[str]) -> dict[str, frozenset[str]]:
    """`scoped` holds entries like `read+drive:SECRET`. No message repeats a token."""
    tokens: dict[str, frozenset[str]] = {}
    for number, entry in enumerate([*scoped, *([f"admin:{admin}"] if admin else [])], 1):
        names, _, token = entry.strip().partition(":")
        scopes = frozenset(names.split("+"))
        if not scopes <= SCOPES or not _TOKEN.fullmatch(token):
            raise SetupError(
                f"token {number} must be SCOPE:SECRET, with scopes from {', '.join(sorted(SCOPES))} "
                "joined by +, and a secret of ASCII characters with no spaces"
            )
        tokens[token] = tokens.get(token, frozenset()) | (SCOPES if "admin" in scopes else scopes)
    return tokens


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
