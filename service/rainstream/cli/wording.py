"""Messages of the library and the service, in the words of the command that is running."""

import re
from collections.abc import Iterable

# A name in backticks, or one with an underscore that is no part of a quoted text or a path.
_FIELD = re.compile(
    r"""'[^' ][^']*'(?!\w)|`([a-z_.]+)`|(?<![\w./\\-])([a-z]+(?:_[a-z]+)+)(?![\w/\\-]|\.\w)"""
)

_options: set[str] = set()


def know_options(names: Iterable[str]) -> None:
    """Set the running command's options, by the names of their fields, such as `max_rate`."""
    _options.clear()
    _options.update(names)


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def with_options(text: str) -> str:
    """Write `stress_factor` as --stress-factor, where the running command has that option."""

    def replace(found: re.Match[str]) -> str:
        field = (found[1] or found[2] or "").rpartition(".")[2]
        return flag(field) if field in _options else found[0]

    return _FIELD.sub(replace, text)


def about_field(text: str, field: object) -> str:
    """An error that starts with its field, such as `curve.slope`, starts with that field's option instead."""
    if isinstance(field, str) and text.startswith(field):
        for name in reversed(field.split(".")):  # --curve is the option for curve.standard.
            if name in _options:
                return flag(name) + text.removeprefix(field)
    return text
