"""Channel ids from the names that loggers use, and their spellings of units."""

import re
import unicodedata
from collections.abc import Sequence

# Spellings of one unit, after `unit_spelling`.
_SAME = {
    "um/m": r"u(?:e|eps|st|strains?)|microstrains?|ustr",
    "m/s2": r"m/s/s",
    "N": r"newtons?",
    "kN": r"kn|kilonewtons?",
    "kNm": r"knm",
    "V": r"volts?",
    "g": r"g",
    "lbf": r"lb[fs]?",
    "MPa": r"n/mm2",
    "degC": r"°c|degc",
    "deg": r"°|deg(?:rees?)?|grad",
}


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


def unit_spelling(unit: str) -> str:
    plain = re.sub(r"[\s·⋅*.^()\[\]-]", "", unicodedata.normalize("NFKC", unit))
    plain = plain.replace("μ", "u").replace("ε", "e")
    return next((same for same, others in _SAME.items() if re.fullmatch(others, plain.lower())), plain)
