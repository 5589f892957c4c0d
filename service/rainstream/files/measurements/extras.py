"""Optional libraries: loading one, and reporting what it raises."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from rainstream.files.errors import FileError


def library(module: str, format: str, file: str | None) -> ModuleType:
    """The extra that installs `module` has the name of the format."""
    try:
        return importlib.import_module(module)
    except ImportError:
        command = f'pip install ".[{format.lower()}]"'
        problem = f"{format} files need {module}. In a clone of Rainstream, run: {command}"
    except (OSError, RuntimeError) as error:
        problem = f"{format} files need {module}, which does not run on this system: {error}"
    raise FileError(problem, file=file)


@contextmanager
def damage_reported(format: str, file: str | None) -> Iterator[None]:
    """Libraries meet a damaged file with errors of any type. Those written in Rust raise a BaseException."""
    try:
        yield
    except (FileError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        detail = str(error)[:200] or type(error).__name__
        raise FileError(f"the {format} file is damaged or cut off: {detail}", file=file) from error
