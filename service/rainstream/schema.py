"""What all request bodies and messages share: ids, strictness, and errors that name the field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, TypeAdapter, ValidationError

from rainstream.errors import ServiceError
from rainstream.files.errors import FileError
from rainstream.limits import JSON_DEPTH
from rainstream.wire import MAX_OFFSET
from rainstream_kernels import Grid, ImpossibleCountError, ParameterError

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"
Id = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Text = Annotated[str, StringConstraints(max_length=256)]
StreamName = Annotated[str, StringConstraints(min_length=1, max_length=256)]
Offset = Annotated[int, Field(ge=0, le=MAX_OFFSET)]
Seed = Annotated[int, Field(ge=0, lt=2**64)]

Parsed = TypeVar("Parsed")

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_STRUCTURE_ONLY = bytes(set(range(256)) - set(b'[]{}"'))


class Body(BaseModel):
    """A misspelt field is an error, since ignoring it could drop a limit that protects a specimen."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class GridFields(Body):
    lower: float
    upper: float
    classes: int = Field(64, ge=2, le=1024)
    edge_rule: Literal["up", "afnor"] = "up"

    def grid(self) -> Grid:
        return Grid(self.lower, self.upper, self.classes, edge_rule=self.edge_rule)


def check_depth(text: bytes) -> None:
    if text.count(b"[") + text.count(b"{") <= JSON_DEPTH:
        return
    marks = np.frombuffer(_ESCAPE.sub(b"", text).translate(None, _STRUCTURE_ONLY), dtype=np.uint8)
    brackets = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > JSON_DEPTH:
        raise ServiceError("bad_json", f"the JSON is nested more than {JSON_DEPTH} deep")


def parse(adapter: TypeAdapter[Parsed], text: bytes) -> Parsed:
    check_depth(text)
    try:
        return adapter.validate_json(text)
    except ValidationError as error:
        raise invalid(error.errors(include_input=False)) from None


def invalid(errors: Sequence[Mapping[str, Any]]) -> ServiceError:
    """Pydantic's complaints as one error. They never repeat the input, which may be huge or secret."""
    if errors[0]["type"] == "json_invalid":
        reason = errors[0].get("ctx", {}).get("error", "")
        return ServiceError("bad_json", f"this is not JSON: {reason}")
    fields = [
        ".".join(str(part)[:80] for part in error["loc"] if part not in ("body", "query", "path")) or "body"
        for error in errors[:5]
    ]
    details = [f"{field}: {error['msg'][:200]}" for field, error in zip(fields, errors, strict=False)]
    return ServiceError("invalid", "; ".join(details), field=fields[0])


@contextmanager
def library_errors(within: str = "") -> Iterator[None]:
    """Report the library's errors as the service's. `within` is the field that holds the parameters."""
    try:
        yield
    except ParameterError as error:
        field = f"{within}.{error.field}" if within else error.field
        raise ServiceError("invalid", f"{field} {error.problem}", field=field) from None
    except ImpossibleCountError as error:
        raise ServiceError(
            "impossible_count", str(error), cell=error.cell, residue_index=error.residue_index
        ) from None
    except FileError as error:
        raise ServiceError("invalid", str(error)) from None
    except ValidationError as error:
        raise invalid(error.errors(include_input=False)) from None
