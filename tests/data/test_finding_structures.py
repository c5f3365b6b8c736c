"""Fields, points, networks, genotypes and trees are found, and tables stay tables."""

import msprime
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse

import lookalike as la
from benchmarks.structures import simulators
from lookalike.data.kind import main_structure
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.pilot import PILOTS
from lookalike.data.recognition import Candidates


def holding(simulate):
    """The kinds of the first part, for a simulator of one parameter between 0 and 1."""
    rng = np.random.default_rng(0)
    layout, points = NestedLayout(simulate(rng, 0.6)), rng.uniform(0.05, 0.95, (PILOTS, 1))
    candidates = Candidates(layout.parts)
    excerpts = [(p, candidates.excerpt(layout.tables(simulate(rng, *p), None)[0])) for p in points]
    return candidates.holding(candidates.recognise(candidates.pilots(excerpts)))[0]


def kinds_of(simulate):
    return {kind.name for kind in holding(simulate)}


def smooth(rng, slope, shape, axes=None):
    values = rng.normal(size=shape)
    for axis in range(len(shape)) if axes is None else axes:
        values = signal.lfilter([1], [1, -slope], values, axis)
    return values


def ties(rng, p, nodes=25):
    return (rng.random((nodes, nodes)) < p / 4) & ~np.eye(nodes, dtype=bool)


def island(rng, p):
    values = smooth(rng, p, (20, 20))
    return np.where(np.hypot(*np.mgrid[-10:10, -10:10]) < 9, values, np.nan)


def sequence(rng, p):
    seed = rng.integers(1, 2**31)
    ancestry = msprime.sim_ancestry(
        6, sequence_length=100, recombination_rate=0.01, random_seed=seed
    )
    return msprime.sim_mutations(ancestry, 0.02 + p / 10, discrete_genome=False, random_seed=seed)


def fixed_sites(rng, p):
    return simulators.haplotypes(rng, 20, 200, 5 * p)[:, :15]


def marked(rng, p):
    table = pd.DataFrame(simulators.strauss(rng, 150, p), columns=["x", "y"])
    return table.assign(species=rng.choice(["oak", "ash"], len(table)))[["species", "y", "x"]]


def hard_spheres(rng, p):
    places = rng.random((rng.poisson(300), 3))
    close = np.linalg.norm(places[:, None] - places, axis=2) < 0.12 * p
    return places[~np.tril(close, -1).any(axis=1)]


STRUCTURES = {
    "square": ("field", lambda rng, p: smooth(rng, p, (16, 16))),
    "image": ("field", lambda rng, p: smooth(rng, p, (128, 128))),
    "strip": ("field", lambda rng, p: smooth(rng, p, (12, 400))),
    "stretched": (
        "field",
        lambda rng, p: smooth(rng, 0.9, (24, 24), [0]) + smooth(rng, p, (24, 24)),
    ),
    "cube": ("field", lambda rng, p: smooth(rng, p, (12, 12, 12))),
    "masked": ("field", island),
    "two layers": ("field", lambda rng, p: {name: smooth(rng, p, (16, 16)) for name in "ab"}),
    "spins": ("field", lambda rng, p: simulators.ising(rng, 0.4 * p, 0)),
    "strip of flags": (
        "field",
        lambda rng, p: simulators.endive(rng, -0.4, 0.3 * p, np.empty((14, 179))),
    ),
    "spot": ("field", lambda rng, p: simulators.spot(rng, 4 + 16 * p, 12, 1 + 3 * p, 8)),
    "repulsion": ("points", lambda rng, p: simulators.strauss(rng, 150, p)),
    "clusters": ("points", lambda rng, p: simulators.redwood(rng, 20, 6, 0.08 * p)),
    "marked": ("points", marked),
    "in space": ("points", hard_spheres),
    "directed": ("network", ties),
    "weighted": ("network", lambda rng, p: ties(rng, p) * rng.exponential(1, (25, 25))),
    "large": ("network", lambda rng, p: ties(rng, p / 5, 150)),
    "sparse": ("network", lambda rng, p: sparse.csr_array(ties(rng, p))),
    "networkx": ("network", lambda rng, p: nx.gnp_random_graph(20, p, seed=rng)),
    "edges": ("network", lambda rng, p: np.argwhere(np.triu(ties(rng, 2 * p)))),
    "with ages": ("network", lambda rng, p: {"age": np.arange(25), "ties": ties(rng, p)}),
    "few sites": ("genotypes", lambda rng, p: simulators.haplotypes(rng, 20, 8 * p, 0)),
    "many sites": ("genotypes", lambda rng, p: simulators.haplotypes(rng, 20, 100 * p, 0)),
    "fixed sites": ("genotypes", fixed_sites),
    "tree sequence": ("genotypes", sequence),
    "by site": ("genotypes by site", lambda rng, p: sequence(rng, p).genotype_matrix()),
    "newick": ("tree", lambda rng, p: simulators.tree(rng, p, 0.5)),
    "tskit": ("tree", lambda rng, p: sequence(rng, p).first()),
}
TABLES = {
    "pairs": ("rows", lambda rng, p: rng.multivariate_normal([0, p], [[1, p], [p, 1]], 200)),
    "uniform pairs": ("rows", lambda rng, p: rng.beta(1, 0.8 + p, (150, 2))),
    "any number": ("rows", lambda rng, p: rng.lognormal(p, 1, (rng.poisson(100), 2))),
    "counts": ("rows", lambda rng, p: rng.poisson(30 * p, (40, 2))),
    "regression": ("rows", lambda rng, p: np.c_[(x := rng.random(200)), rng.normal(x, 0.2 * p)]),
    "wide rows": ("rows", lambda rng, p: smooth(rng, p, (60, 12), [1])),
    "items": (
        "rows",
        lambda rng, p: (
            rng.logistic(size=(80, 12)) < rng.normal(0, p, (80, 1)) + np.linspace(-2, 2, 12)
        ),
    ),
    "square of flags": ("rows", lambda rng, p: rng.random((20, 20)) < p),
    "walk": ("series", lambda rng, p: rng.normal(0, p, (200, 2)).cumsum(axis=0)),
    "panel": ("panel", lambda rng, p: smooth(rng, p, (40, 20), [0])),
    "common shocks": (
        "panel",
        lambda rng, p: smooth(rng, p, (40, 20), [0]) + rng.normal(size=(40, 1)),
    ),
    "binary panel": ("panel", lambda rng, p: smooth(rng, p, (40, 20), [0]) > 0),
    "panel on its side": ("panel", lambda rng, p: smooth(rng, p, (10, 300), [1])),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_structure_is_found(name):
    kind, simulate = STRUCTURES[name]
    assert main_structure(holding(simulate)).name == kind


@pytest.mark.mostly_slow
@pytest.mark.parametrize("name", TABLES)
def test_a_table_stays_one(name):
    kind, simulate = TABLES[name]
    assert kinds_of(simulate) - {"positions"} == {kind}


def test_where_two_kinds_may_hold_both_are_used():
    assert kinds_of(lambda rng, p: rng.random((rng.poisson(200 * p), 2))) == {"rows", "points"}
    snps = kinds_of(lambda rng, p: rng.binomial(2, rng.beta(p, p, 2000), (50, 2000)))
    assert snps == {"rows", "genotypes"}


@pytest.mark.slow
def test_a_transposed_table_says_so():
    model = la.Model(lambda rng, mu: rng.normal(mu, 1, (3, 200)), {"mu": (-1, 1)})
    observed = model.simulate({"mu": 0}, rng=0)
    posterior = la.infer(model, observed, simulations=600, rng=0, progress=False)
    assert posterior.structure.startswith("200 independent rows (transposed")


def test_what_is_too_wide_and_of_no_kind_is_refused_with_the_kinds_to_declare():
    with pytest.raises(la.InputError, match=r"120 columns.*features.panel\(\), field\(\)"):
        kinds_of(lambda rng, p: rng.normal(p, 1, (120, 120)))


def test_flags_of_another_width_are_refused():
    widths = iter([6] + [7] * PILOTS)
    with pytest.raises(la.InputError, match="6 columns but the simulated ones have 7"):
        kinds_of(lambda rng, p: rng.random((30, next(widths))) < p)
