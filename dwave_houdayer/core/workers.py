"""Processes that compile kernels into the cache beside the caller, since numba's threads share one lock.

They only save time: the caller compiles for itself whatever it does not find.
"""

import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from . import cache, traces

_IDLE_SECONDS = 10  # after which a worker with nothing to do ends
_PATIENCE = 20  # seconds that the caller waits for a kernel that a worker has begun
_PACKAGE = __name__.partition(".")[0]
# The package's own __init__ is left out, and with it dimod; so is the user's script.
_PROGRAM = f"""
import gc, sys, types
gc.set_threshold(1_000_000)
sys.modules["{_PACKAGE}"] = package = types.ModuleType("{_PACKAGE}")
package.__path__, sys.path[:] = sys.argv[1:2], sys.argv[2:]
from {__name__} import serve
serve()
"""


def serve() -> None:
    """A worker: compile each kernel named on stdin and say so. End the moment that the parent does."""
    names: queue.SimpleQueue[str] = queue.SimpleQueue()
    answers, sys.stdout = sys.stdout, sys.stderr

    def listen() -> None:
        for line in sys.stdin:
            names.put(line.strip())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        with suppress(Exception):  # the record may be stale, and a real call will raise any real error
            kernel, signature = traces.look_up(names.get())
            if not kernel._cache.find(signature):
                kernel.compile(signature)
        print(file=answers, flush=True)


class Workers:
    """Each takes the first kernel of `wanted()` that none has taken, until they are closed."""

    def __init__(self, wanted: Callable[[], list[str]]) -> None:
        self.taken: set[str] = set()
        self.done: set[str] = set()
        self._wanted, self._news = wanted, threading.Condition()
        self._processes: list[Any] = []
        self._resources, self._closed = ExitStack(), False
        self._folder: Path | None = None

    def start(self, count: int) -> None:
        """Start them if they have work, unless another process's workers are filling the same cache."""
        is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(
            sys, "frozen"
        )
        with self._news, suppress(OSError, RuntimeError):
            self._news.notify_all()
            all_retired = all(process.poll() == 0 for process in self._processes)  # none runs, none failed
            if (
                self._closed
                or count < 1
                or not (is_python and all_retired and set(self._wanted()) - self.taken)
            ):
                return
            self._folder = self._folder or self._claim_directory()
            paths = [sys.modules[_PACKAGE].__path__[0], *map(str, sys.path)]
            settings = {"NUMBA_CACHE_DIR": str(self._folder.parent), "OPENBLAS_NUM_THREADS": "1"}
            for _ in range(count):
                process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, *paths],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | settings,
                )
                self._processes.append(process)
                threading.Thread(target=self._feed, args=[process], daemon=True).start()

    def _claim_directory(self) -> Path:
        """The cache, locked for these workers; or a temporary one, if it cannot be written."""
        try:
            folder = cache.directory()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            lock = self._resources.enter_context((folder / "workers.lock").open("ab"))
        except (OSError, RuntimeError):
            folder = Path(tempfile.mkdtemp(), _PACKAGE)
            self._resources.callback(shutil.rmtree, folder.parent, ignore_errors=True)
            cache.spare_directories[:] = [folder]
            self._resources.callback(cache.spare_directories.clear)
            return folder
        if sys.platform != "win32":
            import fcntl

            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return folder

    def _take(self) -> str | None:
        name = next((name for name in self._wanted() if name not in self.taken), None)
        self.taken |= {name} if name else set()
        return name

    def _feed(self, process: Any) -> None:
        with suppress(OSError, ValueError), process:
            while True:
                with self._news:
                    name = self._news.wait_for(lambda: self._closed or self._take(), _IDLE_SECONDS)
                if not isinstance(name, str):
                    return
                try:
                    process.stdin.write(f"{name}\n".encode())
                    if not process.stdout.readline():
                        return
                finally:
                    with self._news:
                        self.done.add(name)
                        self._news.notify_all()

    def is_busy_with(self, name: str) -> bool:
        return name in self.taken and name not in self.done

    def wait_for(self, name: str) -> None:
        """Wait for a kernel if a worker has begun it. One that is too slow with it is ended."""
        with self._news:
            if not self._news.wait_for(lambda: not self.is_busy_with(name), _PATIENCE):
                self.close()

    def close(self) -> None:
        """End them at once. A file that one was writing is never read."""
        with self._news:
            self._closed = True
            self.done |= self.taken
            self._news.notify_all()
        for process in self._processes:
            process.kill()
            process.wait()
        self._resources.close()

    def disown(self) -> None:
        """In a forked child: let go of the pipes, whose closing tells workers that the parent has ended."""
        for process in self._processes:
            process.stdin.close()
            process.stdout.close()
            process.returncode = 0
