"""Channel ids and file names from the names in a measurement file."""

import re
import unicodedata
from collections.abc import Sequence


def ids_for(names: Sequence[str]) -> list[str]:
    """An id for each name. Names that would share one, even on a file system blind to case, get numbers."""
    ids: list[str] = []
    taken: set[str] = set()
    for number, name in enumerate(names, 1):
        letters = "".join(
            letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter)
        )
        id = re.sub(r"[^A-Za-z0-9._-]+", "_", letters)[:100].strip("._-") or f"channel_{number}"
        while id.lower() in taken:
            id += f"_{number}"
        taken.add(id.lower())
        ids.append(id)
    return ids
