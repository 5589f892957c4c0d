"""The user's rules: which channel a field of a topic goes to, and how its time is read."""

import re
import tomllib
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from rainstream.files.times import zone_named
from rainstream.ledger.clock import SampleRate, Window
from rainstream.names import ids_for
from rainstream.schema import Text

_FILE_BYTES = 1 << 20
_LEVEL = re.compile(r"\{(-?\d{1,3})\}")
_Template = Annotated[
    str, Field(pattern=r"^(([A-Za-z0-9]|\{-?\d{1,3}\})([A-Za-z0-9._-]|\{-?\d{1,3}\})*)?$", max_length=128)
]


class Target(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    channel: _Template = ""
    unit: Text | None = None


class Rule(BaseModel):
    """One `[[source]]` of the mapping, or one --topic. docs/mqtt.md explains the keys."""

    model_config = ConfigDict(extra="forbid", strict=True)

    topic: str
    prefix: _Template = ""
    fields: dict[str, Target] | None = None
    ignore: list[str] = []
    rows: str | None = None
    time: str | None = None
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    time_zone: str = "UTC"
    sample_rate: SampleRate | None = None
    window: Window | None = None

    @field_validator("topic")
    @classmethod
    def _a_filter(cls, topic: str) -> str:
        if not 0 < len(topic) <= 1000 or not re.fullmatch(r"((\+|[^/+#\0]*)/)*(\+|#|[^/+#\0]*)", topic):
            raise ValueError("+ stands for one whole level, and # for the last ones, as in site/+/data/#")
        if topic.startswith("$share/"):
            raise ValueError("a shared subscription would give the bridge only some of a logger's messages")
        return topic

    @field_validator("time_zone")
    @classmethod
    def _a_zone(cls, name: str) -> str:
        zone_named(name)
        return name

    @field_validator("fields", mode="before")
    @classmethod
    def _spelt_out(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        return {name: {"channel": to} if isinstance(to, str) else to for name, to in fields.items()}

    def matches(self, topic: str) -> bool:
        wanted, levels = self.topic.split("/"), topic.split("/")
        if wanted[-1] == "#":
            wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
        return len(wanted) == len(levels) and all(w in ("+", v) for w, v in zip(wanted, levels, strict=True))

    def wants(self, field: str) -> bool:
        return field not in self.ignore and (self.fields is None or field in self.fields)

    def target(self, topic: str, field: str, unit: str) -> tuple[str, str]:
        """The id and the unit of a field's channel. It raises if the topic lacks a level that they name."""
        to, levels = (self.fields or {}).get(field, Target()), topic.split("/")

        def level(found: re.Match[str]) -> str:
            if not 0 < abs(number := int(found[1])) <= len(levels):
                raise ValueError(f"the topic has no level {found[0]}")
            return _id(levels[number - (number > 0)])

        id = _LEVEL.sub(level, to.channel or self.prefix + _id(field))
        return id, (unit if to.unit is None else to.unit)[:256]


def _id(name: str) -> str:
    """It depends on the name alone, so that it is the same in every message."""
    return ids_for([name])[0] if re.search("[A-Za-z0-9]", name) else f"{zlib.crc32(name.encode()):08x}"


def rules_from(mapping: Path | None, topics: Sequence[str], defaults: dict[str, Any]) -> list[Rule]:
    """The mapping's rules, and then one for each topic. `defaults` fill what a rule leaves out."""
    given = [_rule(defaults | {"topic": topic}, "") for topic in topics]
    sources = enumerate(_sources(mapping), 1) if mapping else ()
    rules = [_rule(defaults | source, f"{mapping}, source {number}: ") for number, source in sources] + given
    if not rules:
        raise ValueError("give --topic, or a --mapping with a [[source]]")
    return rules


def _sources(path: Path) -> list[dict[str, Any]]:
    with path.open("rb") as file:
        content = file.read(_FILE_BYTES + 1)
    if len(content) > _FILE_BYTES:
        raise ValueError(f"{path}: a mapping has at most {_FILE_BYTES:,} bytes")
    try:
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        document = tomllib.loads(content.decode(encoding))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML in UTF-8: {error}") from None
    sources = document.pop("source", [])
    if document or not isinstance(sources, list) or not all(isinstance(each, dict) for each in sources):
        raise ValueError(f"{path}: every key must stand under a line [[source]]")
    return sources


def _rule(keys: dict[str, Any], where: str) -> Rule:
    try:
        return Rule(**keys)
    except ValidationError as error:
        first = error.errors()[0]
        problem = {
            "string_pattern_mismatch": "an id starts with a letter or digit, and goes on with those or . _ -",
            "extra_forbidden": 'there is no such key (a field with a dot needs quotes, as in "a.b")',
        }.get(first["type"], first["msg"].removeprefix("Value error, "))
        key = ".".join(map(str, first["loc"]))
        raise ValueError(f"{where}{key}: {problem}" if where else f"`{key}`: {problem}") from None
