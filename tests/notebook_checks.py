"""For each tutorial notebook, the code that is run in its kernel after its last cell."""

CHECKS = {
    "01_wrapping_a_qpu": """
assert isinstance(qpu, MockDWaveSampler)
assert sampleset.record.child_occurrences.sum() == embedded.record.child_occurrences.sum() == 100
assert (bqm.energies(sampleset) == sampleset.record.energy).all()
assert (lattice.energies(embedded) == embedded.record.energy).all()
assert "chain_break_fraction" in embedded.record.dtype.names
assert lowest["child"] == sampleset.info["houdayer"]["child_lowest_energy"]
assert lowest["auto"] < lowest["child"] == max(lowest.values())
assert qpu_ends[1] == lowest["auto"] and len(random_ends) == 5 and max(random_ends) < 0
assert card.reads == 100 and card.success == 0
mean = np.average(reads.record.energy, weights=reads.record.num_occurrences)
assert abs(card.lowest_energy + card.residual_energy - mean) < 1e-6
""",
    "02_fair_sampling": """
assert truth.complete and reads.first.energy == truth.energy
assert annealer.p_value < 1e-3 < repaired.p_value
assert all(child <= found <= truth.count for child, found in coverage.values())
assert any(child < found for child, found in coverage.values())
assert abs(2 ** total["log2"] / 14_772_512 - 1) < 0.2 and found.count < 14_772_512 / 100
assert not queens.energies(fair.lowest()).any()
lopsided, even = (abs(share - share.T).max() + abs(share - share[::-1]).max() for share in shares.values())
assert even < min(lopsided, 0.08) and known < len(new_rows) / 100
""",
    "03_many_optima": """
assert len(annealed) < recombined.count and recombined.energy >= space.energy
assert len(shortlist) == 3 and len(affordable) > 0
for plan in [*shortlist.samples(), *affordable.samples()]:
    used = [site for site in sites if plan[site]]
    assert len(used) == -space.energy and not sites.subgraph(used).edges
    assert all(plan[site] == value for site, value in backbone.items())
assert all(sum(rents[site] * plan[site] for site in sites) <= budget for plan in affordable.samples())
""",
    "04_choosing_a_roster": """
from collections import Counter


def costs(night, last, loads, cost):
    "The cost of every roster that is no dearer than the last of the k best, by backtracking."
    if night == len(nights):
        yield cost
        return
    for nurse in nurses:
        more = cost + minds[nurse, night] + 0.5 * (nurse == "Eli" and nurse in loads)
        if nurse != last and loads.count(nurse) < 3 and more <= top.record.energy.max():
            yield from costs(night + 1, nurse, [*loads, nurse], more)


every = sorted(costs(0, None, [], 0))
assert space.complete and (space.energy, space.count) == min(Counter(every).items())
assert ranked.info["houdayer"]["k_best"]["proved"] and list(top.record.energy) == every[:1000]
[missed] = sampleset.info["houdayer"]["feasibility"]["missed_soft"]
assert missed == {"label": "Eli's one night", "violation": 1, "cost": 0.5}
assert 0 < len(backbone) < len(cells) and 3 <= granted.count < space.count
assert len(shortlist) == 3 and all(roster in granted for roster in shortlist.samples())
assert pleasing.first.is_feasible and pleasing.first.energy > space.energy
""",
}
