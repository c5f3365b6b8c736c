import re

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy import special, stats

import lookalike as la
from benchmarks.cases import CASES
from lookalike.data.summaries import channels
from lookalike.data.summaries.terms import series_terms
from lookalike.estimators.regression.predictor import train
from lookalike.numerics.scaling import soft_clip
from tests.harness import CLOSE, QUIET, ROUGH, Z, assert_follows, sample_cdf

BUDGET = {"simulations": 10_000, **QUIET}
ALONE = {"learner": "regression", **BUDGET}


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, case in CASES.items() if case.targets[2] == 0.06])
def test_benchmark_cases_follow_their_exact_posteriors(name):
    case = CASES[name]
    observed = case.observed(0)
    posterior, (points, weights) = la.infer(case.model, observed, **BUDGET), case.exact(observed)
    if case.mirrored:
        points, weights = np.vstack([points, -points]), np.tile(weights, 2)
    assert posterior.ess >= 500
    for parameter, exact in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, parameter, sample_cdf(exact, weights), CLOSE)


def test_a_wide_prior_is_found_and_useless_parameters_keep_theirs(observed):
    prior = {"mu": (-500, 500), "a": stats.expon(), "k": stats.randint(0, 4)}
    model = la.Model(lambda rng, mu, a, k, size: rng.normal(mu, 1, size), prior)
    posterior = la.infer(model, observed, **ALONE)
    assert_follows(posterior, "mu", stats.norm(observed.mean(), 50**-0.5).cdf, CLOSE)
    for name in "ak":
        assert_follows(posterior, name, prior[name].cdf, CLOSE)
    assert posterior["k"].dtype == np.int64


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_small_budget_finds_data_at_the_edge_of_a_wide_prior(seed):
    model = la.models.poisson().replace(prior={"rate": (0, 2000)})
    observed = model.simulate({"rate": 4}, rng=seed, size=60)
    posterior = la.infer(model, observed, simulations=1000, rng=seed, progress=False)
    assert_follows(posterior, "rate", stats.gamma(observed.sum() + 1, 0, 1 / 60).cdf)


def test_held_out_predictions_know_nothing_of_their_own_noise():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(600, 200)), rng.normal(size=(600, 5))
    errors = train(x, x[:, :5] + noise, final=True).held_out - x[:, :5]
    # Two points that train each other's fit double the variance of this mean at most.
    products = (errors * noise).ravel()
    assert abs(products.mean()) < Z * products.std() * np.sqrt(2 / len(products))


@pytest.mark.slow
def test_a_prior_that_disagrees_with_the_data(model, observed):
    posterior = la.infer(model.replace(prior={"mu": stats.norm(6, 1)}), observed, **BUDGET)
    assert_follows(posterior, "mu", stats.norm((observed.sum() + 6) / 51, 51**-0.5).cdf, CLOSE)


def test_a_support_that_depends_on_the_parameter():
    observed = np.random.default_rng(1).uniform(0, 3, 50)
    model = la.Model(lambda rng, top, size: rng.uniform(0, top, size), {"top": (0, 10)})
    exact = stats.pareto(49, scale=observed.max())
    # The manual lists it as a limit that this posterior's tail is somewhat short.
    assert_follows(la.infer(model, observed, **BUDGET), "top", exact.cdf, ROUGH)


@pytest.mark.slow
def test_the_row_count_is_evidence(observed):
    model = la.Model(lambda rng, rate: rng.normal(1, 1, rng.poisson(rate)), {"rate": (0, 300)})
    assert_follows(la.infer(model, observed, **BUDGET), "rate", stats.gamma(51).cdf, CLOSE)


@pytest.mark.slow
def test_covariates_and_a_constraint():
    x, noise = np.random.default_rng(1).normal(size=(2, 80))
    y = 0.05 * x + noise

    def simulate(rng, slope, observed):
        return np.c_[observed[:, 0], rng.normal(slope * observed[:, 0])]

    model = la.Model(simulate, {"slope": (-5, 5)}, constraint=lambda slope: slope > 0)
    posterior = la.infer(model, np.c_[x, y], **ALONE)
    mean, sd = x @ y / (x @ x), (x @ x) ** -0.5
    assert_follows(posterior, "slope", stats.truncnorm(-mean / sd, np.inf, mean, sd).cdf, CLOSE)
    assert posterior.particles.slope.min() > 0


@pytest.mark.slow
def test_ten_parameters():
    observed, names = (
        np.random.default_rng(1).normal(np.arange(10) - 5, 1, (50, 10)),
        list("abcdefghij"),
    )
    model = la.Model(
        lambda rng, **means: rng.normal(list(means.values()), 1, (50, 10)),
        dict.fromkeys(names, (-10, 10)),
    )
    posterior = la.infer(model, observed, **ALONE | {"simulations": 30_000})
    for name, mean in zip(names, observed.mean(axis=0), strict=True):
        assert_follows(posterior, name, stats.norm(mean, 50**-0.5).cdf)


@pytest.mark.slow
def test_modes_of_unequal_mass(model, observed):
    folded = la.Model(lambda rng, mu, size: rng.normal(abs(mu), 1, size), {"mu": stats.norm(0.5)})
    grid = np.linspace(-3, 3, 6001)
    density = special.softmax(-25 * (observed.mean() - abs(grid)) ** 2 - (grid - 0.5) ** 2 / 2)
    assert_follows(la.infer(folded, observed, **BUDGET), "mu", sample_cdf(grid, density), CLOSE)


@pytest.mark.slow
def test_tied_data_give_each_mode_its_mass():
    def simulate(rng, theta):
        return rng.random(3) < (0.3 if theta < 0 else 0.6) if abs(theta) > 1 else np.full(3, 9)

    posterior = la.infer(la.Model(simulate, {"theta": (-3, 3)}), [1, 0, 0], **BUDGET)
    grid = np.linspace(-3, 3, 6001)
    density = stats.binom.pmf(1, 3, np.where(grid < 0, 0.3, 0.6)) * (np.abs(grid) > 1)
    assert_follows(posterior, "theta", sample_cdf(grid, density))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The observed data lie outside")  # True of the light mode.
def test_a_mode_that_hardly_ever_gives_the_data_gets_little_mass():
    def simulate(rng, theta):
        return [rng.normal(0, 0.1) if theta < -1 else rng.normal() if theta > 1 else 100]

    theta = la.infer(la.Model(simulate, {"theta": (-3, 3)}), [0.35], **BUDGET)["theta"]
    # The exact mass is 0.023, and the prior's a third. It comes out too large: see docs/limits.md.
    assert 0.01 < (theta < -1).mean() < 0.13
    assert stats.kstest(theta[theta > 1], stats.uniform(1, 2).cdf).statistic < 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The weights are very uneven")
@pytest.mark.parametrize(("shape", "size"), [(1, 20), (2, 50)])
def test_tied_data_do_not_narrow_the_posterior(shape, size):
    model = la.models.bernoulli().replace(prior={"p": stats.beta(shape, shape)})
    exact = stats.beta(shape, shape + size)
    assert_follows(la.infer(model, np.zeros(size), **BUDGET), "p", exact.cdf)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    "features",
    [la.features.vector(), la.features.vector(np.mean), la.features.windows(2)],
    ids=["trajectory", "summary", "windows"],
)
def test_feature_maps(model, observed, features):
    posterior = la.infer(model.replace(features=features), observed, **ALONE)
    assert_follows(posterior, "mu", stats.norm(observed.mean(), 50**-0.5).cdf, ROUGH)


@pytest.mark.slow
def test_a_large_offset_is_no_exact_match_and_vectorised_runs_continue():
    model = la.Model(
        lambda rng, a: 1e13 + a[:, None] + rng.normal(size=(len(a), 1)),
        {"a": (-1000, 1000)},
        vectorized=True,
    )
    first = la.infer(model, [1e13], simulations=2000, **QUIET)
    assert_follows(la.infer(model, [1e13], start=first, **BUDGET), "a", stats.norm.cdf, CLOSE)


def test_a_series_with_gaps(observed):
    gappy = np.where(np.arange(50) % 10 == 4, np.nan, observed)
    model = la.Model(
        lambda rng, mu, observed: rng.normal(mu, 1, 50) + 0 * observed,
        {"mu": (-5, 5)},
        features=la.features.windows(2),
    )
    exact = stats.norm(np.nanmean(gappy), 45**-0.5)
    assert_follows(la.infer(model, gappy, **ALONE), "mu", exact.cdf)


@pytest.mark.slow
def test_a_continued_run_reuses_every_simulation_and_keeps_to_its_budget(model, observed, tmp_path):
    calls = []
    model = model.replace(
        simulator=lambda rng, mu, size: calls.append(mu) or rng.normal(mu, 1, size)
    )
    first = la.infer(model, observed, simulations=2000, **QUIET)
    first.save(tmp_path / "first.nc")
    more = la.infer(model, observed, simulations=3000, start=first, **QUIET)
    assert len(calls) == more.simulations == more.generations.simulations.sum() == 5000
    assert_follows(more, "mu", stats.norm(observed.mean(), 50**-0.5).cdf)
    again = la.infer(
        model, observed, simulations=3000, start=la.load(tmp_path / "first.nc"), **QUIET
    )
    assert again.particles.equals(more.particles)
    shifted = model.replace(simulator=lambda rng, mu, size: rng.normal(mu + 0.5, 1, size))
    with pytest.raises(la.InputError, match="simulator has changed"):
        la.infer(shifted, observed, start=first)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "simulations", "learner", "message"),
    [
        ((-5, 0), 3000, "auto", "outside what was simulated"),
        ((-5, 0), 3000, "regression", "outside what was simulated"),
        ((-1e9, 1e9), 100, "auto", "start=posterior|outside what was simulated"),
        ((-1e9, 1e9), 200, "regression", "still moving"),
        (stats.norm(-4, 0.4), 3000, "regression", "effective sample size"),
    ],
)
def test_it_knows_when_it_has_failed(model, observed, prior, simulations, learner, message):
    with pytest.warns(la.InferenceWarning):
        run = la.infer(
            model.replace(prior={"mu": prior}),
            observed,
            simulations=simulations,
            learner=learner,
            **QUIET,
        )
    assert any(re.search(message, warning) for warning in run.warnings)


def test_a_summary_that_never_matches_near_the_posterior_gives_a_warning():
    summaries = la.features.vector(lambda x: [x.mean(), (x == 0).mean()])
    model = la.models.poisson().replace(prior={"rate": (0.1, 100)}, features=summaries)
    with pytest.warns(la.InferenceWarning, match="outside what was simulated"):
        la.infer(model, np.r_[np.full(180, 55), np.zeros(20)], simulations=1000, **QUIET)


@pytest.mark.slow
def test_a_tight_constraint_gives_no_false_alarm_and_a_change_of_it_is_seen():
    model = la.Model(
        lambda rng, a, b: rng.normal(a, 0.01, 20),
        {"a": (0, 1), "b": (0, 1)},
        constraint=lambda a, b: abs(a - b) < 3e-4,
    )
    observed = model.simulate({"a": 0.5, "b": 0.5}, rng=0)
    first = la.infer(model, observed, simulations=1000, keep_mb=0, **QUIET)
    assert not first.warnings
    looser = model.replace(constraint=lambda a, b: abs(a - b) < 4e-4)
    with pytest.raises(la.InputError, match="it differs in constraint"):
        la.infer(looser, observed, start=first)


def test_the_compiled_basis_follows_its_definition():
    values, slopes = np.random.default_rng(1).standard_t(2, (1300, 1)), np.array([[0.2], [0.5]])
    values[700] = np.nan
    z = channels.make_channels(values, slopes, True, *np.ones((2, 1)), np.zeros(2), np.full(2, 2.0))
    first = values[:, 0] - 1
    past = np.r_[0, 0, np.nan_to_num(first)]
    literal = np.array([first, first - 0.2 * past[:-2] - 0.5 * past[1:-1]]) / 2
    assert z == pytest.approx(literal, nan_ok=True)

    tables, functions = np.array([channels.rank_table(each[:600]) for each in z]), []
    for raw, table in zip(z, tables, strict=True):
        soft, bell = soft_clip(raw), 1 / (1 + raw**2)
        rank = np.interp(soft, np.linspace(-16, 16, len(table)), table)
        functions += [raw * 0 + 1, soft, soft**2, np.log1p(raw**2), bell, bell**2, soft * bell]
        functions += list(chebyshev.chebvander(rank, channels.DEGREE).T[1:])
    terms, functions = np.array(series_terms(1, 3)), np.nan_to_num(functions)
    means = [functions[a, lag:] @ functions[b, : 1300 - lag] / 1300 for a, b, lag in terms]
    assert channels.product_means(z, tables, terms) == pytest.approx(means)

    found = channels.quantiles_and_ends(z, np.sort(z), np.array([0, 0.5, 1]), 1)
    start, second, end = soft_clip(z[0, [0, 1, -1]])
    quantiles = soft_clip(np.nanquantile(z, [0, 0.5, 1], axis=1).T.ravel())
    assert found == pytest.approx([*quantiles, start, start**2, start * second, end, end**2])
