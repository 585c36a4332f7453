"""A constraint that the model leaves out: among the shortest tours, find those that meet it.

A van leaves a depot and visits every corner of a grid of streets. The QUBO knows only the distances; that
the day's parcels are picked up before they are dropped off is checked afterwards, with ``sample_where``.
So one set of reads serves for every day.
"""

import itertools
import random

import dimod
import numpy as np
from comparison import compare, heading, note_exact_solve
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import solution_space

DEPOT, *STOPS = itertools.product(range(3), range(5))
TIMES = range(len(STOPS))
NUM_DAYS, NUM_PARCELS = 100, 3
PENALTY = 2  # low enough to suit the annealer, high enough that the lowest states are tours


def distance(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


# The variable (stop, time) is 1 if that stop is visited then. A valid tour's energy is its length.
bqm = dimod.BQM("BINARY")
for stop, time in zip(STOPS, TIMES):
    bqm.add_linear_equality_constraint([((stop, t), 1) for t in TIMES], PENALTY, -1)
    bqm.add_linear_equality_constraint([((s, time), 1) for s in STOPS], PENALTY, -1)
    bqm.add_linear_from(((stop, t), distance(DEPOT, stop)) for t in (TIMES[0], TIMES[-1]))
for a, b in itertools.permutations(STOPS, 2):
    bqm.add_quadratic_from(((a, t), (b, t + 1), distance(a, b)) for t in TIMES[:-1])


def delivers(parcels, states, variables):
    """For each row, whether it is a tour that picks up every parcel before dropping it off."""
    visits = states[:, [[variables.index((stop, t)) for t in TIMES] for stop in STOPS]]
    is_tour = (visits.sum(axis=1) == 1).all(axis=1) & (visits.sum(axis=2) == 1).all(axis=1)
    when = dict(zip(STOPS, visits.argmax(axis=2).T))
    return is_tour & np.all([when[start] < when[end] for start, end in parcels], axis=0)


def find_tour(parcels):
    return space.sample_where(lambda x: delivers(parcels, x, space.variables), 1, max_tries=500, seed=1)


rng = random.Random(1)
days = [[rng.sample(STOPS, 2) for _ in range(NUM_PARCELS)] for _ in range(NUM_DAYS)]

reads = SimulatedAnnealingSampler().sample(bqm, num_reads=100, seed=1)
space = solution_space(bqm, reads, seed=1)
child_tours = reads.filter(lambda row: row.energy == space.energy).aggregate()
child_days = sum(delivers(day, child_tours.record.sample, child_tours.variables).any() for day in days)
tours = [find_tour(day) for day in days]

heading(f"A tour of {len(STOPS)} stops, from 100 anneals; {NUM_DAYS} days of {NUM_PARCELS} random parcels")
compare("shortest length", reads.first.energy, space.energy, better=min)
compare(f"known tours of length {space.energy:g}", len(child_tours), space.count, better=max)
compare("days on which one of them will do", child_days, sum(map(len, tours)), better=max)
note_exact_solve(space.complete)
