"""Adding to a found level the states that turn up later."""

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..level.product import Level, join
from .job import Job, lowest_listed


def grown(job: Job, level: Level, states: Array) -> Level:
    """The lowest level that is known once these states are. The parts of `level` may be added to."""
    if not len(states):
        return level
    model, states = job.model, bits.distinct(states)
    states = states[~level.contains(states)]
    lowest, size = model.energies(level.best)[0], model.num_variables
    if len(level.parts) == 1:
        pieces, wholes = [states], [states]
    else:  # a piece belongs to its part if it can replace that of the best state
        pieces = [bits.distinct(bits.select(states, size, part.variables)) for part in level.parts]
        wholes = [_replaced(level, number, some) for number, some in enumerate(pieces)]
    energies = [model.energies(some) for some in wholes]
    if min(some.min(initial=lowest) for some in energies) < lowest - model.rounding:
        known = bits.distinct(np.concatenate([job.reads.states, level.best, states, *wholes]))
        return lowest_listed(job, known, model.energies(known))
    # What the pieces of several parts lie above their best would add up.
    reach = job.tolerance if len(level.parts) == 1 else min(job.tolerance, model.rounding)
    for part, some, values in zip(level.parts, pieces, energies):
        part.include(some[values <= lowest + reach])
    return Level(level.parts, level.best)


def _replaced(level: Level, number: int, pieces: Array) -> Array:
    """The level's best state, with each of `pieces` in the place of one part."""
    variables = [part.variables for part in level.parts]
    best = [
        bits.select(level.best, level.num_variables, some).repeat(len(pieces), axis=0) for some in variables
    ]
    return join(variables, [*best[:number], pieces, *best[number + 1 :]])
