"""Where a text file's numbers are, so that a small part of them is never taken for the whole."""

from collections import Counter
from collections.abc import Sequence

from rainstream.files.errors import shown


class Tally:
    """`rows` counts the rows of each table, by its number, and `in_notes` the numbers in other lines."""

    def __init__(self) -> None:
        self.rows: Counter[int] = Counter()
        self.in_notes = 0
        self._tables: dict[int, tuple[str, int]] = {}

    def enter(self, number: int, names: Sequence[str], width: int) -> None:
        self._tables.setdefault(number, (", ".join(filter(None, names)), width))

    def signal(self) -> int:
        """The first table that is at least half as long as any other."""
        longest = max(self.rows.values(), default=0)
        return next((number for number in self._tables if 2 * self.rows[number] >= longest), 1)

    def doubt(self, own: int) -> str | None:
        """Why table `own` cannot pass for the file's signal, if it cannot."""
        if 4 * self.rows[own] < self.rows.total():
            listed = "; ".join(
                f"{number}: {self.rows[number]} rows of {shown(names)}"
                for number, (names, _) in list(self._tables.items())[:20]
            )
            return f"table {own} holds under a quarter of the rows; choose one with --table ({listed})"
        taken = self.rows[own] * self._tables[own][1]
        if self.in_notes > max(2 * taken, 60):
            return (
                f"only {taken} numbers are in the rows of a table, and {self.in_notes} in lines that do not "
                "fit it; check --delimiter and --header-line, or give --table 1 to read only those rows"
            )
        return None
