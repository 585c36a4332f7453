"""HiGHS and CP-SAT alone, on a `Program`. Each returns its solutions, with the seconds that they took.

Run each in a process of its own: OR-Tools carries another build of HiGHS, and the two may clash.
"""

import time

import numpy as np

from dwave_houdayer.core import highs
from dwave_houdayer.core.program import Program
from dwave_houdayer.engines.mip.linearising import Linearised

Solutions = list[tuple[float, np.ndarray]]

GRID = 100  # CP-SAT has only integers, so a real is taken in hundredths
FAR = 10**9  # stands for no bound


def run_highs(program: Program, seconds: float, threads: int) -> Solutions:
    """At its own defaults but for the gap. It takes no products, so it is given our linear form of them."""
    import highspy

    form, solver, found = Linearised(program), highspy.Highs(), []
    for name, value in dict(output_flag=False, threads=threads, time_limit=seconds, mip_rel_gap=0.0).items():
        solver.setOptionValue(name, value)
    highs.load(solver, form.scaled.problem)

    def note(solution: np.ndarray) -> None:
        found.append((time.perf_counter() - begun, form.values([solution])[0]))

    solver.cbMipImprovingSolution += lambda event: note(event.data_out.mip_solution)
    begun = time.perf_counter()
    solver.run()
    if solver.getSolution().value_valid:
        note(solver.getSolution().col_value)
    return found


def run_cp_sat(program: Program, seconds: float, threads: int) -> Solutions:
    """At its own defaults. Constraints must have whole coefficients, and soft ones a linear penalty."""
    from ortools.sat.python import cp_model

    model, found, unit = cp_model.CpModel(), [], np.where(program.integral, 1, GRID)
    lower, upper = (np.clip(bound * unit, -FAR, FAR).astype(int) for bound in (program.lower, program.upper))
    x = [model.new_int_var(int(low), int(high), "") for low, high in zip(lower, upper)]
    scale, products, terms = int(unit.max()), {}, [[] for _ in range(program.num_rows)]
    for row, v, bias in zip(program.entry_row, program.linear.indices, program.linear.data):
        terms[row].append((x[v], bias * scale / unit[v]))
    for row, u, v, bias in zip(program.pair_row, program.pair_first, program.pair_second, program.pair_bias):
        if (u, v) not in products:
            corners = np.outer([lower[u], upper[u]], [lower[v], upper[v]])
            products[u, v] = model.new_int_var(int(corners.min()), int(corners.max()), "")
            model.add_multiplication_equality(products[u, v], [x[u], x[v]])
        terms[row].append((products[u, v], bias * scale / unit[u] / unit[v]))
    for row in range(1, program.num_rows):
        total = cp_model.LinearExpr.weighted_sum(
            [v for v, _ in terms[row]], [round(b) for _, b in terms[row]]
        )
        if not program.hard[row]:
            over, under = (model.new_int_var(0, FAR, "") for _ in range(2))
            total += under - over
            terms[0] += [(over, program.weight[row]), (under, program.weight[row])]
        limits = scale * (np.array([program.low[row], program.high[row]]) - program.constant[row])
        model.add_linear_constraint(total, *np.clip(limits, -1e15, 1e15).round().astype(int).tolist())
    if terms[0]:
        model.minimize(cp_model.LinearExpr.weighted_sum(*zip(*((v, float(b)) for v, b in terms[0]))))

    class Note(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found.append((self.wall_time, np.array(list(self.response_proto.solution)[: len(x)]) / unit))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
    solver.solve(model, Note())
    return found
