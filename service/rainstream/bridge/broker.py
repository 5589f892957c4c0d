"""The connection to the broker. paho-mqtt runs it on a thread of its own, and connects again by itself."""

import asyncio
import ssl
import sys
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from rainstream.bridge.tally import Tally
from rainstream.errors import SetupError

_IN_FLIGHT, _FOR_EVER = 10_000, 2**32 - 1
_HELD_BYTES, _MESSAGE_OVERHEAD = 64 << 20, 1000
_TEMPORARY = ("Server unavailable", "Server busy", "Quota exceeded", "Connection rate exceeded")


@dataclass
class Access:
    """With no `client_id`, the broker keeps nothing for this connection once it ends."""

    url: str
    client_id: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    protocol: str = "5"
    max_payload: int = 4 << 20


class Message(NamedTuple):
    """`payload` is None if its `size` was over the limit. `again` means that it may have come before."""

    topic: str
    payload: bytes | None
    size: int
    qos: int
    retained: bool
    again: bool
    id: int
    connection: int


class Broker:
    """Take messages from `inbox` when `stirred` is set, and `acknowledge` each, in their order."""

    def __init__(self, access: Access, filters: Sequence[str], tally: Tally) -> None:
        self._access, self._filters, self._tally = access, list(dict.fromkeys(filters)), tally
        self._host, self._port, tls = _address(access)
        self.inbox: deque[Message] = deque()
        self.stirred, self._loop = asyncio.Event(), asyncio.get_running_loop()
        self.failure: SetupError | None = None
        self._room = threading.Condition()
        self._connection = self._held = 0
        self._closing = self._worked = False
        modern = access.protocol == "5"
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            access.client_id,
            clean_session=None if modern else not access.client_id,
            protocol=MQTTv5 if modern else MQTTv311,
            manual_ack=True,
        )
        if tls:
            client.tls_set_context(_tls_context(access))
        if access.username:
            client.username_pw_set(access.username, access.password)
        # A broker that has lost its sessions drops what is published until the bridge is back.
        client.reconnect_delay_set(0.05, 0.5)  # type: ignore[arg-type]
        client.on_connect, client.on_connect_fail = self._connected, self._not_connected
        client.on_subscribe, client.on_message = self._subscribed, self._received
        client.on_disconnect = self._disconnected

    def open(self) -> None:
        session: dict[str, Any] = {}
        if self._access.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _IN_FLIGHT
            properties.SessionExpiryInterval = _FOR_EVER if self._access.client_id else 0
            session = {"clean_start": not self._access.client_id, "properties": properties}
        self._client.connect_async(self._host, self._port, keepalive=30, **session)
        self._client.loop_start()

    def acknowledge(self, message: Message) -> None:
        with self._room:
            # On a later connection the id may be another message's, and this one is sent again.
            if message.connection == self._connection:
                self._client.ack(message.id, message.qos)
            self._held -= len(message.payload or b"") + _MESSAGE_OVERHEAD
            self._room.notify()

    def close(self) -> None:
        with self._room:
            self._closing = True
            self._room.notify()
        self._client.disconnect()
        self._client.loop_stop()

    def _received(self, _: Client, __: Any, got: MQTTMessage) -> None:
        size = len(got.payload)
        payload = bytes(got.payload) if size <= self._access.max_payload else None
        with self._room:
            self._room.wait_for(lambda: self._held < _HELD_BYTES or self._closing)
            if self._closing:
                return
            self._held += len(payload or b"") + _MESSAGE_OVERHEAD
        try:
            topic = got.topic
        except UnicodeDecodeError:
            topic = ""
        flags = got.qos, bool(got.retain), bool(got.dup)
        self.inbox.append(Message(topic, payload, size, *flags, got.mid, self._connection))
        if len(self.inbox) == 1:
            self._loop.call_soon_threadsafe(self.stirred.set)

    def _connected(self, client: Client, _: Any, flags: ConnectFlags, reason: Any, __: Any) -> None:
        if reason.is_failure:
            advice = "see --username and RAINSTREAM_MQTT_PASSWORD"
            advice = "try --protocol 3.1.1" if "protocol" in str(reason).lower() else advice
            return self._trouble(
                f"the broker refuses the bridge: {reason}; {advice}", str(reason) not in _TEMPORARY
            )
        if self._worked and self._access.client_id and not flags.session_present:
            self._warn("session", "the broker has lost the session, with any messages that it held")
        client.subscribe([(filter, 1) for filter in self._filters])
        return None

    def _subscribed(self, _: Client, __: Any, ___: int, reasons: list[Any], ____: Any) -> None:
        for filter, reason in zip(self._filters, reasons, strict=False):
            if reason.is_failure:
                return self._trouble(f"the broker refuses the topic {filter!r}: {reason}", True)
        self._worked = True
        where = f"{', '.join(self._filters)} at {self._access.url}"
        self._loop.call_soon_threadsafe(self._tally.say, f"subscribed to {where}; Ctrl-C ends it")
        return None

    def _not_connected(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error.
        untrusted = isinstance(error, ssl.SSLCertVerificationError)
        self._trouble(
            f"the broker cannot be reached: {error}" + "; see --broker-ca-file" * untrusted, untrusted
        )

    def _disconnected(self, _: Client, __: Any, ___: Any, reason: Any, ____: Any) -> None:
        with self._room:
            self._connection += 1
        if not self._closing and not self.failure:
            advice = (
                "" if self._worked else " (is it mqtt:// or mqtts://, and does it speak this --protocol?)"
            )
            self._warn("lost", f"the connection ended: {reason}{advice}; trying again")

    def _trouble(self, text: str, lasting: bool) -> None:
        """What has worked once may work again, and the bridge may still hold messages."""
        if lasting and not self._worked:
            self.failure = SetupError(text)
            self._loop.call_soon_threadsafe(self.stirred.set)
        else:
            self._warn("unreachable", f"{text}; trying again")

    def _warn(self, kind: str, text: str) -> None:
        self._loop.call_soon_threadsafe(self._tally.warn, kind, self._access.url, text)


def _address(access: Access) -> tuple[str, int, bool]:
    if "@" in access.url:
        raise ValueError("--broker takes no login; give --username, and set RAINSTREAM_MQTT_PASSWORD")
    url = urlsplit(access.url)
    if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.path.strip("/") or url.query:
        raise ValueError(f"--broker must be like mqtt://HOST:1883 or mqtts://HOST:8883, not {access.url!r}")
    tls = url.scheme == "mqtts"
    if not tls and (access.ca_file or access.cert_file or access.key_file):
        raise ValueError("certificates need a --broker that starts with mqtts://")
    if access.password and not access.username:
        raise ValueError("RAINSTREAM_MQTT_PASSWORD needs --username")
    if access.key_file and not access.cert_file:
        raise ValueError("--broker-key needs --broker-cert")
    return url.hostname, url.port or (8883 if tls else 1883), tls


def _tls_context(access: Access) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=access.ca_file)
        if access.cert_file:
            context.load_cert_chain(access.cert_file, access.key_file)
    except OSError as error:
        files = ", ".join(filter(None, (access.ca_file, access.cert_file, access.key_file)))
        raise ValueError(f"the certificates in {files} cannot be read: {error}") from None
    return context
