"""Compiled kernels on disk: in the user's cache directory, keyed by the content of their sources."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imports(path: Path) -> list[Path]:
    """The package's modules that this one imports at its top."""
    candidates = []
    for dots, module, names in _RELATIVE_IMPORT.findall(_source(path)):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [base, *(base / name for name in re.findall(r"\w+", names))]
    return [file for each in candidates if (file := each.with_suffix(".py")).is_file()]


@cache
def fingerprint(path: Path) -> str:
    """A digest of a module and of all that it imports, whose functions and constants its kernels inline."""
    reached, waiting = {path}, [path]
    while waiting:
        new = set(_imports(waiting.pop())) - reached
        reached |= new
        waiting += new
    text = "\0".join([numba.__version__, *sorted(map(_source, reached))])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def cache_directory() -> Path:
    """Under `NUMBA_CACHE_DIR` if that is set."""
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir()) / "dwave_houdayer"


class _ContentLocator(_CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file, self._line = function.__code__.co_filename, function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(cache_directory() / f"{Path(self._py_file).stem}-{self.get_source_stamp()}")

    def get_source_stamp(self) -> str:
        return fingerprint(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_ContentLocator":
        return cls(function)


class _Storage(CompileResultCacheImpl):
    _locator_classes = [_ContentLocator]


class KernelCache(FunctionCache):
    """numba's disk cache, except that a full disk or a damaged file costs only the time to compile."""

    _impl_class = _Storage

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()  # an empty index, so that the next save can succeed
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()  # the index may already name a file that holds older code
