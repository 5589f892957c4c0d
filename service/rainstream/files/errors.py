"""The one error that reading or writing a file raises."""


class FileError(ValueError):
    """A file that cannot be read or written as asked.

    The message names the file, the line and the value at fault, and the command-line option that settles it.
    """

    def __init__(self, problem: str, *, file: str | None = None, line: int | None = None) -> None:
        super().__init__(located(problem, file, line))
        self.problem = problem
        self.file = file
        self.line = line


def located(problem: str, file: str | None, line: int | None = None) -> str:
    place = ", ".join(part for part in (file, line and f"line {line}") if part)
    return f"{place}: {problem}" if place else problem


def shown(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
