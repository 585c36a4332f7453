import os

import pytest

from dwave_houdayer.core import compiling

# Tests are of the machine code, and have every core busy already. tests/core has those of the first call.
compiling._may_interpret = False
os.environ["DWAVE_HOUDAYER_WORKERS"] = "0"


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "slow: takes many seconds, as a cold compile does; skip with -m 'not slow'"
    )


@pytest.fixture
def qpu(monkeypatch):
    """A `LoopbackQPU`, whose ``.sampler`` is a real `DWaveSampler`."""
    from .loopback import LoopbackQPU  # dwave.system is slow to import

    # Neither the developer's account nor a proxy may take a test off this machine.
    for name in [name for name in os.environ if name.startswith("DWAVE_")]:
        monkeypatch.delenv(name)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with LoopbackQPU() as server:
        yield server
