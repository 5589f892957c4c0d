"""Errors as RFC 9457 problem documents."""

import json
from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, ConfigDict
from starlette.responses import Response

from rainstream.errors import ServiceError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    """An error. `code` is stable, `detail` is for people, and `field` names a parameter at fault."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str
    detail: str
    field: str | None = None


def problem(error: ServiceError, headers: Mapping[str, str] | None = None) -> Response:
    status = HTTPStatus(error.status)
    document = {"type": "about:blank", "title": status.phrase, "status": status, "code": error.code}
    usual = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(status, {})
    body = json.dumps({**document, "detail": error.detail, **error.extra})
    return Response(body, status, {**usual, **(headers or {})}, MEDIA_TYPE)
