"""`rainstream bridge mqtt`: its options and its output. The package `rainstream.bridge` does the work."""

import hashlib
import os
import signal
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, Typer

from rainstream.cli.options import Json, Server, grouped
from rainstream.cli.output import note, plain, print_json
from rainstream.cli.times import seconds
from rainstream.errors import SetupError

if TYPE_CHECKING:
    from rainstream.bridge.bridge import Bridge

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Take samples from loggers as they are sold.")


@dataclass
class Connection:
    broker: Annotated[
        str, Option(envvar="RAINSTREAM_MQTT_BROKER", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.")
    ]
    username: Annotated[
        str | None,
        Option(envvar="RAINSTREAM_MQTT_USERNAME", help="Its password is read from RAINSTREAM_MQTT_PASSWORD."),
    ] = None
    broker_ca_file: Annotated[str | None, Option(help="Certificates to trust; else the system's.")] = None
    broker_cert: Annotated[str | None, Option(help="The bridge's certificate, if one is asked for.")] = None
    broker_key: Annotated[str | None, Option(help="The key of that certificate.")] = None
    client_id: Annotated[
        str | None,
        Option(help="Names the broker's session; from the topics, prefixes and --url unless given."),
    ] = None
    protocol: Annotated[Literal["5", "3.1.1"], Option(help="The version of MQTT.")] = "5"
    max_payload: Annotated[int, Option(min=1, max=16 << 20, help="Skip messages of more bytes.")] = 4 << 20


@dataclass
class Defaults:
    prefix: Annotated[str, Option(help="Put before each id. {2} stands for the topic's second level.")] = ""
    sample_rate: Annotated[float | None, Option(help="In Hz; from the messages' times unless given.")] = None
    window: Annotated[
        float | None,
        Option(parser=seconds, metavar="TIME", help="Keep a count for each such stretch, such as 10min."),
    ] = None
    time_zone: Annotated[
        str, Option(help="Of times that name none: an offset like +01:00, a name, or local.")
    ] = "UTC"


@app.command()
@grouped
def mqtt(
    connection: Connection,
    defaults: Defaults,
    server: Server,
    topic: Annotated[
        list[str] | None,
        Option(envvar="RAINSTREAM_MQTT_TOPIC", help="A filter such as site/+/data. May be repeated."),
    ] = None,
    mapping: Annotated[
        Path | None,
        Option(envvar="RAINSTREAM_MQTT_MAPPING", help="A TOML file that maps topics and fields to channels."),
    ] = None,
    max_channels: Annotated[int, Option(min=0, help="Make no channel once so many are fed.")] = 1000,
    stream: Annotated[
        str, Option(help="Each topic is the stream NAME:TOPIC. A new name starts new runs.")
    ] = "mqtt",
    dry_run: Annotated[bool, Option("--dry-run", help="Print what would count, and send nothing.")] = False,
    json: Json = False,
) -> None:
    """Count the samples that loggers publish to an MQTT broker, until Ctrl-C.

    It reads Campbell's CSIJSON, openDAQ, Beckhoff, flat JSON and bare numbers, and makes missing channels.
    A sample with a time counts once, also after a crash. At the end it prints what became of the messages.
    """
    if not find_spec("paho"):
        raise SetupError('the bridge needs paho-mqtt. In a clone of Rainstream, run: pip install ".[mqtt]"')
    import asyncio

    from rainstream.bridge.bridge import Bridge
    from rainstream.bridge.broker import Access, Broker
    from rainstream.bridge.mapping import rules_from
    from rainstream.bridge.tally import Tally
    from rainstream.client import AsyncClient

    if not 0 < len(stream) <= 100:
        raise ValueError("--stream has 1 to 100 characters")
    rules, tally = rules_from(mapping, topic or [], asdict(defaults)), Tally(note)
    purpose = repr((sorted({(rule.topic, rule.prefix) for rule in rules}), server.url.rstrip("/")))
    # Every broker must take an id of 23 letters and digits.
    client_id = connection.client_id or f"rainstream{hashlib.sha256(purpose.encode()).hexdigest()[:13]}"
    access = Access(
        connection.broker,
        "" if dry_run else client_id,
        connection.username,
        os.environ.get("RAINSTREAM_MQTT_PASSWORD"),
        connection.broker_ca_file,
        connection.broker_cert,
        connection.broker_key,
        connection.protocol,
        connection.max_payload,
    )

    async def work() -> None:
        broker = Broker(access, [rule.topic for rule in rules], tally)
        if dry_run:
            show = print_json if json else _print
            return await _run(Bridge(broker, None, rules, tally, stream, max_channels, show))
        async with AsyncClient(server.url, token=server.token, ca_file=server.ca_file) as client:
            await _run(Bridge(broker, client, rules, tally, stream, max_channels))

    asyncio.run(work())
    if json:
        print_json(dict(tally.counts))
    else:
        print(f"{tally}{' (a dry run: nothing was sent)' * dry_run}")


async def _run(bridge: "Bridge") -> None:
    import asyncio

    loop = asyncio.get_running_loop()
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(bridge.stop))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        await bridge.run()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _print(item: dict[str, Any]) -> None:
    when = f"from {item['start_time']}" if item["start_time"] else "with no time"
    rate = f" at {item['sample_rate']:g} Hz" if item["sample_rate"] else ""
    loads = ", ".join(f"{each['id']} = {each['first']:g} {each['unit']}".strip() for each in item["channels"])
    rows = f"{item['rows']:,} row{'s' * (item['rows'] > 1)}"
    print(plain(f"{item['topic']} ({item['kind']}): {rows} {when}{rate}: {loads}"), flush=True)
