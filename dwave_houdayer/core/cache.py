"""Compiled kernels on disk: in the user's cache directory, keyed by the content of their sources.

Each is one file, named by all that its code depends on and put in place atomically. So processes, versions
and machines can share a directory without locks, and any fault of the disk costs only the time to compile.
"""

import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

_UNUSED_SECONDS = 30 * 86400  # after which a kernel's other versions are deleted
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

spare_directories: list[Path] = []  # also read: where workers write if the usual one is read-only


def digest(*parts: Any) -> str:
    """A short name for these values, under the versions of all that makes machine code."""
    versions = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), numba.__version__, np.__version__
    return hashlib.sha256(repr((versions, parts)).encode()).hexdigest()[:20]


@cache
def _source(module: str) -> str:
    source: str = sys.modules[module].__loader__.get_source(module)  # type: ignore[union-attr]
    if source is None:
        raise ImportError(f"{module} has no source")
    return source


@cache
def _imports(module: str) -> set[str]:
    """The package's modules that this one imports at its top. Those of `jit` put nothing into a kernel."""
    found = set()
    for dots, path, names in _RELATIVE_IMPORT.findall(_source(module)) * (module != f"{__package__}.jit"):
        base = resolve_name(dots + path, sys.modules[module].__package__)
        found |= {f"{base}.{name}" for name in re.findall(r"\w+", names)} | ({base} if path else set())
    return found & sys.modules.keys()


@cache
def fingerprint(module: str) -> str:
    """A digest of a module and of all that it imports, whose functions and constants its kernels inline."""
    reached, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - reached
        reached |= new
        waiting += new
    return digest([hashlib.sha256(_source(name).encode()).digest() for name in sorted(reached)])


def directory() -> Path:
    """Under `NUMBA_CACHE_DIR` if that is set."""
    base = numba.config.CACHE_DIR or platformdirs.user_cache_dir()
    if base.startswith("~") and not numba.config.CACHE_DIR:
        raise FileNotFoundError("the user has no home directory")
    return Path(base, "dwave_houdayer")


def is_first(event: str, version: Any) -> bool:
    """Mark an event in the cache; returns whether that could be done, and had not been before."""
    with suppress(OSError, RuntimeError):
        mark = directory() / f"{event}-{digest(version)}.seen"
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch(exist_ok=False)
        return True
    return False


def _layout(kind: Any) -> Any:
    """A numba type, with the names of its fields, which its own name leaves out."""
    return str(kind), getattr(kind, "fields", ()), [_layout(each) for each in getattr(kind, "types", ())]


class KernelCache(NullCache):
    """Takes the place of numba's cache for one function. Raises if that has no source to be keyed by."""

    def __init__(self, function: Callable[..., Any], codegen: Any) -> None:
        self._name, self._codegen = f"{function.__module__}.{function.__name__}", codegen
        enclosed = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        # Read now: the files may be edited or upgraded while the process lives.
        self._code = fingerprint(function.__module__), function.__code__.co_firstlineno, enclosed

    def _file_name(self, signature: Any) -> str:
        target = self._codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        return f"{self._name}-{digest(self._code, target, [_layout(kind) for kind in signature])}.nbc"

    def find(self, signature: Any) -> Path | None:
        """The file that holds the code for these argument types."""
        folders, name = list(spare_directories), self._file_name(signature)
        with suppress(OSError, RuntimeError):
            folders.append(directory())
        return next((folder / name for folder in folders if os.path.isfile(folder / name)), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self.find(signature):
            with suppress(OSError):
                os.utime(path)
            with suppress(Exception):
                content = path.read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:  # damaged code would crash
                    return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        with suppress(OSError, RuntimeError, pickle.PicklingError):
            folder, content = directory(), serialize.dumps(result._reduce())
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{self._name}-{uuid.uuid4().hex}.tmp"
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(folder / self._file_name(signature))
            finally:
                draft.unlink(missing_ok=True)
            for other in folder.glob(f"{self._name}-*"):
                if other.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                    other.unlink()
