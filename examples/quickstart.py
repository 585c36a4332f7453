"""Wrap an annealer, and compare its samples before and after. Needs no account and no network."""

import dimod
from dwave.samplers import PathIntegralAnnealingSampler, SimulatedAnnealingSampler

from dwave_houdayer import HoudayerResamplingComposite, problems, summary

SEED = 1

# Any dimod sampler can be the child, such as EmbeddingComposite(DWaveSampler()).
classical = HoudayerResamplingComposite(SimulatedAnnealingSampler(), seed=SEED)
quantum = HoudayerResamplingComposite(PathIntegralAnnealingSampler(), seed=SEED)

print("The first run compiles for some tens of seconds; later runs take seconds.")

print("\n1. A lower energy: 20 anneals of a spin glass of 1,152 spins\n", flush=True)
glass = problems.chimera(12, couplings="pm1", seed=1)
lowered = classical.sample(glass, num_reads=20, seed=SEED)
print(summary(lowered))

print("\n2. A bias, detected and repaired: 2,000 simulated quantum anneals of 32 spins\n", flush=True)
small = problems.chimera(2, couplings="pm1", seed=2)
evened = quantum.sample(small, num_reads=2000, num_sweeps=100, seed=SEED)
print(f"  ground state   {'reads before':29}after")
for number, row in enumerate(sorted(evened.lowest().data(), key=lambda row: row.child_occurrences), 1):
    before, after = (f"{n:3} {'#' * (n // 20)}" for n in (row.child_occurrences, row.num_occurrences))
    print(f"  {number:12}   {before:29}{after}")
print(f"\n  {summary(evened).sections['Bias']}".replace(". ", ".\n  "))

print("\n3. Every best schedule: 5 anneals of a week's night shifts\n", flush=True)
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DISLIKES = {  # how much each nurse minds each night
    "Ada": [0, 1, 2, 0, 1, 3, 3],
    "Ben": [1, 0, 0, 2, 2, 1, 2],
    "Cai": [0, 2, 1, 1, 0, 2, 1],
    "Dee": [2, 0, 1, 0, 1, 1, 1],
}
works = {(nurse, day): dimod.Binary((nurse, day)) for nurse in DISLIKES for day in DAYS}
roster = dimod.ConstrainedQuadraticModel()
roster.set_objective(sum(cost * works[n, day] for n in DISLIKES for day, cost in zip(DAYS, DISLIKES[n])))
for day in DAYS:
    roster.add_constraint(sum(works[nurse, day] for nurse in DISLIKES) == 1)
for nurse in DISLIKES:  # at most two nights, and never two running
    roster.add_constraint(sum(works[nurse, day] for day in DAYS) <= 2)
    for day, next_day in zip(DAYS, DAYS[1:]):
        roster.add_constraint(works[nurse, day] + works[nurse, next_day] <= 1)

scheduled = classical.sample_cqm(roster, num_reads=5, seed=SEED)
best = scheduled.filter(lambda row: row.is_feasible).lowest()
print("  " + "  ".join(DAYS))
for row in best.data():
    nurses = [nurse for day in DAYS for nurse in DISLIKES if row.sample[nurse, day]]
    print("  " + "  ".join(nurses) + ("   (the annealer had this one)" if row.child_occurrences else ""))
degeneracy = scheduled.info["houdayer"]["degeneracy"]
print(
    f"\n  {degeneracy['found']} schedules cost {best.first.energy:g}; the annealer had {degeneracy['child']}."
)
if degeneracy["complete"]:
    print("  It is proved that none costs less, and that none is missing.")

print('\nEach result is an ordinary dimod.SampleSet, with these figures in its info["houdayer"].')
