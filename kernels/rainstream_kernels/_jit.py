"""How kernels are compiled: without the GIL, with strict IEEE arithmetic, and cached on disk safely.

numba's own `cache=True` falls short in four ways. It runs stale code after a callee in another file
changes, it raises where no folder is writable, it raises on a damaged file, and two processes that compile
different signatures of one function at once can swap their files. The cache here is stamped with every
source file that a kernel imports, reads a read-only folder, takes any failure for a miss, and gives each
signature a file of its own.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_DIGEST_BYTES = 32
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
        with contextlib.suppress(Exception):  # No cache folder, or another numba: compile at every start.
            dispatcher._cache = _cache_class()(function)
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


class _FilePerSignature:
    """A file holds a digest of the stamp and of its contents. If that does not match, it is as if absent."""

    def __init__(self, folder: str, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = Path(folder), name, f"{stamp} {numba.__version__}".encode()

    def _file(self, key: tuple[Any, ...]) -> Path:
        signature, machine = key[:2]
        variant = repr((signature, machine, numba.config.BOUNDSCHECK))
        return self._folder / f"{self._name}.{hashlib.sha256(variant.encode()).hexdigest()[:12]}.nbc"

    def _sealed(self, contents: bytes) -> bytes:
        return hashlib.sha256(self._stamp + contents).digest() + contents

    def load(self, key: tuple[Any, ...]) -> Any:
        found = self._file(key).read_bytes()
        if found != self._sealed(contents := found[_DIGEST_BYTES:]):
            return None
        saved_key, data = pickle.loads(contents)
        self._trace("loaded from", key)
        return data if saved_key == key else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        from numba.core.serialize import dumps

        draft = self._file(key).with_suffix(f".{uuid.uuid4().hex}")
        try:
            draft.write_bytes(self._sealed(dumps((key, data))))
            draft.replace(self._file(key))
        finally:
            draft.unlink(missing_ok=True)
        self._trace("saved to", key)

    def _trace(self, event: str, key: tuple[Any, ...]) -> None:
        if numba.config.DEBUG_CACHE:
            print(f"[cache] data {event} {str(self._file(key))!r}")


@functools.cache
def _cache_class() -> Any:
    """It rests on numba's private classes, and raises if they are not what it expects."""
    from numba.core import caching

    class ChosenFolder(caching.UserProvidedCacheLocator):  # type: ignore[misc]
        """NUMBA_CACHE_DIR, which may be read-only if it has been filled before."""

        def ensure_cache_path(self) -> None:
            Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    class Layout(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (ChosenFolder, caching.InTreeCacheLocator, caching.UserWideCacheLocator)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Layout

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            delattr(self, "_cache_file")  # If numba kept its files elsewhere, it would use them, unstamped.
            stamp = _source_stamp(Path(function.__code__.co_filename))
            self._cache_file = _FilePerSignature(self.cache_path, self._impl.filename_base, stamp)

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            with contextlib.suppress(Exception):
                return super().load_overload(*arguments, **options)

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(*arguments, **options)

    return Cache
