"""The seeds of the property tests, and the stages that each runs with."""

import os
from contextlib import ExitStack, contextmanager
from unittest import mock

from dwave_houdayer.methods.table import AUTO

NUM_EXAMPLES = int(os.environ.get("HOUDAYER_EXAMPLES", 48))
FIRST = int(os.environ.get("HOUDAYER_FIRST", 0))
SEEDS = range(FIRST, FIRST + NUM_EXAMPLES)

_STAGES = {stage.__name__: stage for stage in (*AUTO.opening, *AUTO.turns, *AUTO.proofs)}


@contextmanager
def some_stages(seed):
    """Leaves out stages that solve a small model before any other runs. Tells whether all are there."""
    names = os.environ.get("HOUDAYER_WITHOUT", ["", "Enumeration", "Enumeration,Mip"][seed % 3])
    with ExitStack() as stack:
        for name in filter(None, names.split(",")):
            stack.enter_context(mock.patch.object(_STAGES[name], "applies", return_value=False))
        yield not names
