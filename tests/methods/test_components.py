import json
from pathlib import Path

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler, TreeDecompositionSolver

from dwave_houdayer import problems, resample, solution_space
from tests.oracles import (
    blocks_of,
    chimera_strip,
    grid_strip,
    random_model,
    random_rows,
    rows_of,
    states_of,
    strip_ground_level,
)

DATA = Path(__file__).parents[3] / "shared" / "data"
INDEX = json.loads((DATA / "index.json").read_text()) if DATA.exists() else []


def anneal(bqm, num_reads=100, num_sweeps=1000):
    return SimulatedAnnealingSampler().sample(bqm, num_reads=num_reads, num_sweeps=num_sweeps, seed=1)


@pytest.mark.parametrize("strip", [chimera_strip, grid_strip])
@pytest.mark.parametrize("seed", range(2))
def test_batches_of_annealing_reads_give_the_transfer_matrix_count(strip, seed):
    bqm, order = strip(seed)
    space = solution_space(bqm, anneal(bqm), method="recombine", max_width=12, seed=0)
    assert (space.energy, space.count) == strip_ground_level(bqm, order)


def test_excitations_fill_in_a_huge_level_that_the_whole_solve_proves():
    bqm, order = grid_strip(0, 40, 13, "pm1")
    energy, count = strip_ground_level(bqm, order)
    reads = anneal(bqm, 20, 100)
    proved, searched = (solution_space(bqm, reads, solve_whole=whole, seed=0) for whole in (True, False))
    assert (proved.energy, proved.complete) == (energy, True) and proved.count == pytest.approx(count)
    assert (searched.energy, searched.complete) == (energy, False)
    assert 0.95 * count <= searched.count <= proved.count


def test_the_whole_solve_agrees_with_dwave_samplers():
    bqm = problems.chimera(2, 5, couplings="gaussian", seed=0)
    space = solution_space(bqm, anneal(bqm, 1, 1))
    assert space.complete
    assert space.energy == pytest.approx(TreeDecompositionSolver().sample(bqm).first.energy)


def test_dense_samples_say_that_their_clusters_span():
    bqm = random_model("dense", 0, 60)
    minima = dimod.SampleSet.from_samples_bqm(anneal(bqm, 40, 5).aggregate().truncate(2), bqm)
    info = resample(bqm, minima, method="recombine", seed=0).info["houdayer"]
    assert info["stop_reason"] == "clusters_span_graph"
    assert (
        resample(bqm, random_rows(bqm, 1, 0), method="recombine").info["houdayer"]["stop_reason"]
        == "one_distinct_sample"
    )


def load(name):
    return dimod.BQM.from_serializable(json.loads((DATA / f"{name}.bqm.json").read_text()))


def named(prefix):
    return [pytest.param(entry, id=entry["name"]) for entry in INDEX if entry["name"].startswith(prefix)]


class TestPublicData:
    """These run where the public data sets lie beside the checkout."""

    @pytest.mark.parametrize("entry", named("qpu_"))
    @pytest.mark.parametrize("method", ["moves", "recombine", "auto"])
    def test_real_qpu_samples(self, entry, method):
        name, bqm = entry["name"], load(entry["name"])
        reads = dimod.SampleSet.from_serializable(json.loads((DATA / f"{name}.samples.json").read_text()))
        result = resample(bqm, reads, method=method, max_states=50, num_moves=2**14, seed=0)
        assert result.record.energy == pytest.approx(bqm.energies(result), abs=1e-9)
        assert result.record.child_occurrences.sum() == reads.record.num_occurrences.sum()
        assert (result.record.child_occurrences > 0).sum() == len(reads.aggregate())
        assert result.first.energy <= entry["lowest_sampled"] + 1e-9
        if name == "qpu_pegasus16_cbfm_01":
            assert result.first.energy <= (-12725 if method == "moves" else -12747)
        elif method != "moves" and entry["reference_energy"] is not None:
            assert result.first.energy == pytest.approx(entry["reference_energy"], abs=1e-9)

    @pytest.mark.parametrize("entry", named("opt_chimera8"))
    def test_published_degeneracies(self, entry):
        bqm = load(entry["name"]).relabel_variables_as_integers()[0]
        reads = anneal(bqm)
        level = solution_space(bqm, reads, seed=0)
        assert (level.energy, level.count) == (entry["reference_energy"], entry["reference_degeneracy"])
        # Recombination has all of them, but for any that flip a coupling which no read flips.
        rows = np.array(rows_of(reads))
        flips = np.array(states_of(level)) * rows[0]
        spanned = np.all([np.ptp(flips[:, block], axis=1) == 0 for block in blocks_of(bqm, rows)], axis=0)
        space = solution_space(bqm, reads, method="recombine", seed=0)
        assert (space.energy, space.count) == (level.energy, spanned.sum())
