"""A rival for races: discrete simulated bifurcation (Goto et al., Sci. Adv. 7, eabe7953), on one thread."""

import dimod
import numba
import numpy as np
import scipy.sparse

COPIES = 16


@numba.njit(fastmath=True)
def _sparse_forces(start, neighbour, coupling, signs, forces):
    total = np.empty(COPIES, np.float32)
    for i in range(len(signs)):
        total[:] = 0
        for link in range(start[i], start[i + 1]):
            for copy in range(COPIES):
                total[copy] += coupling[link] * signs[neighbour[link], copy]
        for copy in range(COPIES):
            forces[i, copy] = total[copy]


@numba.njit(fastmath=True)
def _integrate(start, neighbour, coupling, position, momentum, steps, step_size):
    """Particles between walls at ±1 feel each other's signs, while the pull towards 0 fades."""
    signs, forces = np.empty_like(position), np.empty_like(position)
    x, y, sign, force = position.ravel(), momentum.ravel(), signs.ravel(), forces.ravel()
    one = np.float32(1)
    for step in range(steps):
        detuning = np.float32(1 - step / steps)
        for k in range(len(x)):
            sign[k] = one if x[k] > 0 else -one
        _sparse_forces(start, neighbour, coupling, signs, forces)
        for k in range(len(x)):
            speed = y[k] - step_size * (detuning * x[k] + force[k])
            moved = x[k] + step_size * speed
            x[k], y[k] = min(one, max(-one, moved)), speed if abs(moved) <= one else np.float32(0)


def prepare(bqm: dimod.BQM) -> tuple:
    """The symmetric couplings, their links as the kernel takes them, and the offset."""
    fields, (rows, columns, couplings), offset = bqm.to_numpy_vectors()
    if bqm.vartype is not dimod.SPIN or fields.any():
        raise ValueError("simulated bifurcation here needs a SPIN model without fields")
    size = len(fields)
    matrix = scipy.sparse.csr_array((couplings, (rows, columns)), (size, size))
    matrix = matrix + matrix.T
    scaled = (0.5 / np.sqrt(2 * np.square(couplings).sum() / size) * matrix.data).astype(np.float32)
    return matrix, (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), scaled), offset


def bifurcate(prepared: tuple, steps: int, seed: int, step_size: float) -> float:
    """The lowest energy among the copies."""
    matrix, links, offset = prepared
    start = np.random.default_rng(seed).uniform(-0.1, 0.1, (2, matrix.shape[0], COPIES))
    position, momentum = start.astype(np.float32)
    _integrate(*links, position, momentum, steps, np.float32(step_size))
    spins = np.where(position > 0, 1.0, -1.0)
    return float((spins * (matrix @ spins)).sum(axis=0).min() / 2 + offset)
