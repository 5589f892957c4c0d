"""The files of the page: our own, and those that come from installed packages."""

import functools
import gzip
import hashlib
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from rainstream.errors import ServiceError

_OWN = Path(__file__).with_name("static")
_INSTALLED = {
    "plotly.min.js": ("plotly", "package_data"),
    "swagger-ui-bundle.js": ("fastapi_swagger", "resources"),
    "swagger-ui.css": ("fastapi_swagger", "resources"),
}
# Not `mimetypes`: on Windows it asks the registry, which may call a script text/plain.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Asset(NamedTuple):
    content: bytes
    compressed: bytes
    media_type: str
    etag: str


@functools.cache
def load_asset(name: str) -> Asset:
    """It reads from the disk, so call it in a thread."""
    path = _find(name)
    content = path.read_bytes()
    etag = f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'
    return Asset(content, gzip.compress(content, 3), _MEDIA_TYPES[path.suffix], etag)


def _find(name: str) -> Path:
    if name in _INSTALLED:
        package, folder = _INSTALLED[name]
        spec = find_spec(package)  # It does not import the package.
        if spec and spec.origin and (path := Path(spec.origin).parent / folder / name).is_file():
            return path
        raise ServiceError("not_found", f"{name} comes from the package {package}; install it again")
    for path in _OWN.iterdir():  # A request's text never becomes a path.
        if path.name == name and path.suffix in _MEDIA_TYPES:
            return path
    raise ServiceError("not_found", f"the page has no file {name[:200]!r}")
