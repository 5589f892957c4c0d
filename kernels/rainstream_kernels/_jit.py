"""How kernels are compiled: without the GIL, with strict IEEE arithmetic, and cached on disk safely.

numba's own `cache=True` falls short in three ways. It runs stale code after a callee in another file
changes, it raises where no folder is writable, and two processes that compile different signatures of one
function at once can swap their files. The cache here is stamped with every source file that a kernel
imports, reads a read-only folder, and gives each signature a file of its own.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from rainstream_kernels\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compile(function, inline="never")


def stage(function: Function) -> Function:
    """A kernel that only other kernels call. It has no entry for Python, and so compiles sooner."""
    return _compile(function, inline="never", no_cpython_wrapper=True)


def leaf(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references in its inner loop."""
    return _compile(function, inline="never", _nrt=False)


def inlined(function: Function) -> Function:
    """A small kernel that is merged into its callers, so that passing arrays to it costs nothing."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError, OSError):  # No cache folder: compile at every start.
            dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


@functools.cache
def _source_stamp(path: Path) -> str:
    sources: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        source = waiting.pop()
        if source not in sources and source.is_file():
            sources[source] = source.read_text(encoding="utf-8")
            for module in _IMPORT.findall(sources[source]):
                waiting.append(_PACKAGE / (module.replace(".", "/") + ".py"))
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()


class _ChosenFolder(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """NUMBA_CACHE_DIR, which may be read-only if it has been filled before."""

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)


class _Layout(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ChosenFolder, caching.InTreeCacheLocator, caching.UserWideCacheLocator)


class _FilePerSignature:
    def __init__(self, folder: str, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _file(self, key: tuple[Any, ...]) -> Any:
        signature, machine = key[:2]
        variant = repr((signature, machine, numba.config.BOUNDSCHECK))
        name = f"{self._name}.{hashlib.sha256(variant.encode()).hexdigest()[:12]}"
        return caching.IndexDataCacheFile(self._folder, name, self._stamp)

    def load(self, key: tuple[Any, ...]) -> Any:
        return self._file(key).load(key)

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        self._file(key).save(key, data)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Layout

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _source_stamp(Path(function.__code__.co_filename))
        self._cache_file = _FilePerSignature(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)
