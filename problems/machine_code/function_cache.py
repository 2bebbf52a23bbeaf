"""Numba's cache of one function, with the digest of its sources in the name of its folder."""

import contextlib
import hashlib
import inspect
import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from .places import places
from .sources import sources_digest

_DAMAGED = (EOFError, pickle.UnpicklingError)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit(**options)`, whose machine code is kept between runs."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _Cache(function)  # as cache=True does; Numba has no public way
        return dispatcher

    return decorate


class _Files:
    """Stands in for Numba's `IndexDataCacheFile`. If nothing can be saved, nothing is."""

    def __init__(self, source: Path, stem: str) -> None:
        self.source, self.stem, self.digest = source, stem, sources_digest(source)

    def load(self, key: Any) -> Any:
        for place in places(self.source):
            with contextlib.suppress(OSError, *_DAMAGED):
                if (data := self._file(place, key).load(key)) is not None:
                    return data
        return None

    def save(self, key: Any, data: Any) -> None:
        for place in places(self.source):
            with contextlib.suppress(OSError):
                (place / self.digest).mkdir(parents=True, exist_ok=True)
                file = self._file(place, key)
                file.flush()  # its index may be damaged
                file.save(key, data)
                for outdated in set(place.iterdir()) - {place / self.digest}:
                    shutil.rmtree(outdated, ignore_errors=True)
                return

    def flush(self) -> None:
        for place in places(self.source):
            for path in (place / self.digest).glob(f"{self.stem}.*"):
                with contextlib.suppress(OSError):
                    path.unlink()

    def _file(self, place: Path, key: Any) -> caching.IndexDataCacheFile:
        # With one index for all signatures, two workers could give two of them the same file.
        name = f"{self.stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"
        return caching.IndexDataCacheFile(str(place / self.digest), name, self.digest)


class _Locator(caching._CacheLocator):
    """Numba must have one. It asks nothing of the disk, since `_Files` finds the folders."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return str(next(places(Path(self._py_file))))

    def get_source_stamp(self) -> str:
        return sources_digest(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Implementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(inspect.getfile(function)), self._impl.filename_base)
