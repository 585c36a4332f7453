import numpy as np
import pytest

from dwave_houdayer.core import bits
from dwave_houdayer.core.contraction import components, contract, count_blocks, split_by_states
from dwave_houdayer.core.terms import HELD, energies
from dwave_houdayer.inputs.model import read_model
from tests import oracles
from tests.oracles import KINDS, random_model, random_rows


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 3, 70])
def test_blocks_are_the_components_of_rigid_links(kind, count):
    model = random_model(kind, count, 30)
    rows = random_rows(model, 3, 0)[np.arange(count) // 33 if count > 3 else np.arange(count)]
    terms, states = read_model(model).spin, bits.pack(rows)
    blocks = split_by_states(terms, components(terms), bits.unpack(states[:1], 30)[0], states)
    found = [np.flatnonzero(blocks == block).tolist() for block in range(count_blocks(blocks))]
    assert sorted(found) == sorted(oracles.blocks_of(model, rows))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keep_cancelled", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_contracted_model_differs_by_a_constant(kind, keep_cancelled, seed):
    model, rng = random_model(kind, seed, 20), np.random.default_rng(seed)
    reference = rng.choice(np.array([-1, 1], np.int8), 20)
    blocks = rng.permutation(np.arange(20) % 8 - 1).astype(np.int32)
    small = contract(read_model(model).spin, reference, blocks, keep_cancelled)
    block_spins = rng.choice([-1, 1], (50, 7))
    spins = reference * np.where(blocks == HELD, 1, block_spins[:, blocks])
    whole = oracles.energies_of(model, np.where(spins > 0, 1, oracles.values_of(model)[0]))
    assert np.ptp(whole - energies(small, bits.pack(block_spins))) < 1e-9
