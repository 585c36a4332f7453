"""Model counting: a certain lower bound on the number of solutions of a formula, from a few of them."""

from comparison import compare, heading, note_exact_solve
from walksat import WalkSATSampler

from dwave_houdayer import HoudayerResamplingComposite, problems


def count_exactly(clauses, num_free):
    """The reference count, by backtracking, whose time grows exponentially."""
    if not clauses:
        return 2**num_free
    shortest, total = min(clauses, key=len), 0
    for literal in (shortest[0], -shortest[0]) if shortest else ():
        rest = [[x for x in c if x != -literal] if -literal in c else c for c in clauses if literal not in c]
        total += count_exactly(rest, num_free - 1)
    return total


counts = []
for num_variables, num_clauses in (25, 80), (50, 180):
    clauses = problems.random_ksat(num_variables, num_clauses, seed=1)
    formula = problems.cnf(clauses, num_variables=num_variables)
    sampler = HoudayerResamplingComposite(WalkSATSampler(clauses), seed=1)
    report = sampler.sample_poly(formula, num_reads=100, seed=1).info["houdayer"]

    # The lowest level counts solutions only if no clause is violated there.
    degeneracy, satisfied = report["degeneracy"], report["lowest_energy"] == 0
    child, found = (degeneracy["child"], degeneracy["found"]) if satisfied else (0, 0)
    exact = count_exactly(clauses, num_variables)
    counts.append({"child": child, "found": found, "exact": exact, "complete": degeneracy["complete"]})

    heading(f"Random 3-SAT, {num_variables} variables and {num_clauses} clauses, from 100 WalkSAT reads")
    compare("solutions known", child, found, better=max, style=",")
    compare(f"share of the true {exact:,}", child / exact, found / exact, style=".1%")
    note_exact_solve(degeneracy["complete"])
