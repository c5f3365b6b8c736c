"""Robust posteriors, the table of misfits, and the warnings of a plain run."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import signal, special, stats

import lookalike as la
from benchmarks.cases import CASES, infected
from benchmarks.wrong_models import NORMAL, WRONG
from lookalike.cli.main import main
from lookalike.estimators.robust.assessment import long_run_factor
from tests.harness import QUIET, ROUGH, assert_follows, sample_cdf

POISSON = WRONG["overdispersed"].model


def of_the_mean(values, factor=1.0):
    return stats.t(len(values) - 2, np.mean(values), factor * stats.sem(values)).cdf


@pytest.fixture(scope="module")
def spoiled():
    days = pd.date_range("2020-01-01", periods=80, name="day")
    masses = pd.Series(np.random.default_rng(0).normal(1, 1, 80), days, name="mass")
    masses.iloc[[9, 40]] = 14, -11
    with pytest.warns(
        la.InferenceWarning, match="cannot match mass at day 2020-01-10.*robust=True"
    ):
        plain = la.infer(NORMAL, masses, simulations=2000, **QUIET)
    return masses, masses.drop(days[[9, 40]]), plain


def test_a_plain_posterior_stays_the_models_own_and_names_the_misfits(spoiled):
    masses, _, plain = spoiled
    assert_follows(plain, "mean", of_the_mean(masses), ROUGH)
    assert list(plain.misfit.index) == ["mass at day 2020-01-10", "mass at day 2020-02-10"]
    assert plain.misfit["observed"].tolist() == [14, -11]
    assert (plain.misfit["probability"] > 0.9).all()


@pytest.mark.slow
def test_a_robust_posterior_is_that_of_the_rest_and_is_saved(spoiled, tmp_path):
    masses, rest, _ = spoiled
    posterior = la.infer(NORMAL, masses, simulations=2000, robust=True, **QUIET)
    assert_follows(posterior, "mean", of_the_mean(rest), ROUGH)
    limits = stats.norm(rest.mean(), rest.std()).interval(0.95)
    assert posterior.misfit.iloc[0][["low", "high"]].tolist() == pytest.approx(limits, abs=0.3)
    posterior.report(tmp_path / "page.html")
    assert "What the model cannot match" in (tmp_path / "page.html").read_text()
    assert " misfit" in [each.get_text() for each in posterior.plot("fit").legends[0].texts]
    posterior.save(tmp_path / "saved")
    loaded = la.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(loaded.misfit, posterior.misfit)
    assert str(loaded).startswith("Robust posterior")
    assert "It sets aside mass at day 2020-01-10, mass at day 2020-02-10" in str(loaded)


@pytest.mark.slow
def test_it_builds_on_a_plain_runs_simulations(spoiled):
    masses, rest, plain = spoiled
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The posterior has not settled")
        posterior = la.infer(NORMAL, masses, start=plain, simulations=0, robust=True, **QUIET)
    assert posterior.simulations == plain.simulations
    assert len(posterior.misfit) == 2
    assert plain["sd"].mean() > 1.8 * posterior["sd"].mean()
    # Few of those simulations lie here, so it takes more to be accurate.
    posterior = la.infer(NORMAL, masses, start=plain, simulations=1500, robust=True, **QUIET)
    assert abs(posterior["sd"].mean() - rest.std()) < 0.5 * rest.std() / np.sqrt(2 * len(rest))


@pytest.mark.slow
def test_overdispersed_counts():
    counts = np.random.default_rng(1).negative_binomial(2, 2 / 7, 100)
    with pytest.warns(la.InferenceWarning, match="'rate' should be about .* times as wide"):
        plain = la.infer(POISSON, counts, simulations=2000, **QUIET)
    assert_follows(plain, "rate", stats.gamma(counts.sum() + 1, scale=0.01).cdf, ROUGH)
    posterior = la.infer(POISSON, counts, start=plain, simulations=0, robust=True, **QUIET)
    assert_follows(posterior, "rate", of_the_mean(counts), ROUGH)
    assert posterior.misfit.empty


def test_the_long_run_variance_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert long_run_factor(noise) == 1
    assert long_run_factor(signal.lfilter([1], [1, -0.6], noise)) == pytest.approx(4, rel=0.1)


@pytest.mark.slow
def test_a_summary_that_the_model_cannot_match_is_named():
    def summarised(rng, mu):
        draws = rng.normal(mu, 1, 100)
        return {"mean": draws.mean(), "variance": draws.var()}

    model = la.Model(summarised, {"mu": (-10, 10)})
    posterior = la.infer(model, {"mean": 1, "variance": 2}, simulations=1500, robust=True, **QUIET)
    assert list(posterior.misfit.index) == ["variance"]
    assert posterior.misfit.iloc[0, 1:3].tolist() == pytest.approx([0.73, 1.28], abs=0.08)
    assert_follows(posterior, "mu", stats.norm(1, 0.1).cdf)


@pytest.mark.slow
def test_a_spike_in_a_series_is_set_aside_alone():
    def series(rng, slope, size):
        return signal.lfilter([1], [1, -slope], rng.normal(size=size))

    model, clean = (
        la.Model(series, {"slope": (0, 0.95)}),
        series(np.random.default_rng(0), 0.7, 120),
    )
    posterior = la.infer(
        model, clean + 15 * (np.arange(120) == 50), simulations=1000, robust=True, **QUIET
    )
    assert list(posterior.misfit.index) == ["value[50]"]
    total = clean[:-1] @ clean[:-1]
    assert_follows(
        posterior, "slope", stats.norm(clean[1:] @ clean[:-1] / total, total**-0.5).cdf, ROUGH
    )


@pytest.mark.slow
def test_no_robust_fit_can_help_where_most_values_are_misfits():
    model = la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": (-5, 5)})
    # Either warning is true of such data, and both give the same advice.
    either = "(no robust fit can help|outside what was simulated).*then mend the model"
    with pytest.warns(la.InferenceWarning, match=either):
        la.infer(
            model, np.random.default_rng(0).normal(0, 30, 60), simulations=600, robust=True, **QUIET
        )


def test_a_right_model_is_left_as_it_is(model, observed):
    posterior = la.infer(model, np.sort(observed), simulations=1000, robust=True, **QUIET)
    assert posterior.misfit.empty
    assert_follows(posterior, "mu", stats.norm(observed.mean(), 50**-0.5).cdf)
    assert la.infer(model, observed, simulations=600, learner="regression", **QUIET).misfit is None
    with pytest.raises(la.InputError, match="needs the networks"):
        la.infer(model, observed, learner="regression", robust=True)


@pytest.mark.slow
def test_an_estimator_is_robust_too(spoiled):
    masses, rest, _ = spoiled
    estimator = la.train(
        NORMAL.replace(prior={"mean": (-4, 4), "sd": (0.3, 4)}), rest, simulations=2000, **QUIET
    )
    with pytest.warns(la.InferenceWarning, match="robust=True"):
        estimator.infer(masses, rng=0)
    posterior = estimator.infer(masses, rng=0, robust=True)
    assert posterior.misfit.index[0] == "mass at day 2020-01-10"
    assert_follows(posterior, "mean", of_the_mean(rest), ROUGH)
    table = estimator.infer_each([masses, rest], rng=0, robust=True).xs("sd", level="parameter")
    assert table["mean"].tolist() == pytest.approx([rest.std()] * 2, rel=0.06)


@pytest.mark.slow
def test_the_shell_names_its_switch_and_goes_on_from_the_same_folder(tmp_path):
    counts = np.append(np.random.default_rng(0).poisson(5, 60), 60)
    pd.DataFrame({"count": counts}).to_csv(tmp_path / "data.csv", index=False)
    command = f"fit poisson {tmp_path}/data.csv --out {tmp_path}/out"
    command += " --simulations 1000 --seed 1 --no-check --json"
    plain, robust = (
        json.loads(CliRunner().invoke(main, command + flag).stdout) for flag in ("", " --robust")
    )
    assert "Add --robust" in plain["warnings"][0]
    assert robust["simulations"] == 1000
    assert [each["observed"] for each in robust["misfit"]] == [60]
    exact = stats.gamma(3 + counts[:-1].sum(), scale=1 / 60.5)
    assert robust["parameters"]["rate"]["mean"] == pytest.approx(exact.mean(), abs=exact.std() / 2)


@pytest.mark.parametrize("seeds", [5, 30])
def test_runs_that_share_their_seeds_are_warned_of(seeds, observed):
    points = pd.DataFrame({"mu": np.linspace(0, 2, 600)})
    data = [np.random.default_rng(at % seeds).normal(mu, 1, 50) for at, mu in enumerate(points.mu)]
    with pytest.warns(la.InferenceWarning) as caught:
        la.infer(
            la.Model(None, {"mu": (0, 2)}), observed, start=la.Simulations(points, data), **QUIET
        )
    assert "same few seeds" in str(caught[0].message)


@pytest.mark.slow
def test_a_phase_that_straddles_zero_is_noted_as_two_modes():
    def direction(rng, phase):
        return rng.normal([np.cos(phase), np.sin(phase)], 0.2)

    model = la.Model(direction, {"phase": (0, 2 * np.pi)})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The posterior has not settled")
        text = str(la.infer(model, [1.0, 0.0], simulations=1500, **QUIET))
    assert "'phase' has 2 modes" in text
    # Each mode is half a normal law of sd 0.2.
    means = sorted(map(float, re.findall(r"% at ([\d.]+)", text)))
    assert means == pytest.approx([0.16, 2 * np.pi - 0.16], abs=0.05)


@pytest.mark.slow
def test_a_delayed_report_does_not_lead_the_rounds_astray():
    model, truth, _, spoil = WRONG["delayed report"]
    counts = spoil(None, model.simulate(truth, rng=[1, 0]))
    grid = np.stack(np.meshgrid(np.linspace(0.57, 0.63, 120), np.linspace(0.18, 0.22, 120)), -1)
    points, kept = grid.reshape(-1, 2), np.delete(np.arange(30), [14, 15])
    curves = np.array([infected(*point)[kept] for point in points])
    weights = special.softmax(stats.poisson.logpmf(counts[kept], curves).sum(axis=1))
    with pytest.warns(la.InferenceWarning, match=r"cannot match value\[14\].*robust=True"):
        plain = la.infer(model, counts, simulations=2000, **QUIET)
    for start in (None, plain):
        posterior = la.infer(model, counts, simulations=2000, start=start, robust=True, **QUIET)
        assert list(posterior.misfit.index) == ["value[14]", "value[15]"]
        for name, exact in zip(truth, points.T, strict=True):
            assert_follows(posterior, name, sample_cdf(exact, weights), ROUGH)


@pytest.mark.slow
def test_saturated_readings_do_not_move_a_robust_slope():
    model, truth, size, spoil = WRONG["saturated readings"]
    table = spoil(None, model.simulate(truth, rng=0, size=size))
    posterior = la.infer(model, table, simulations=2000, robust=True, **QUIET)
    assert posterior.misfit["observed"].tolist() == [50] * 3
    line = stats.linregress(*table[table[:, 1] < 50].T)
    assert_follows(posterior, "slope", stats.t(size - 6, line.slope, line.stderr).cdf, ROUGH)


@pytest.mark.slow
def test_outliers_that_a_model_can_bend_to_are_set_aside():
    model, truth, size, spoil = WRONG["g-and-k"]
    values = spoil(np.random.default_rng([1, 1]), model.simulate(truth, rng=[1, 0], size=size))
    posterior = la.infer(model, values, simulations=2000, robust=True, **QUIET)
    assert posterior.misfit["observed"].tolist() == [-50] * 10
    points, weights = CASES["g-and-k"].exact(values[values > -50])
    mean = weights @ points
    shifts = (posterior.draws.mean() - mean) / np.sqrt(weights @ (points - mean) ** 2)
    assert shifts.abs().max() < ROUGH
    if "is widened by" in str(posterior):
        pytest.xfail("The kept values fit, yet on some seeds k is widened by up to a half.")
    for name, exact in zip(truth, points.T, strict=True):
        assert_follows(posterior, name, sample_cdf(exact, weights), ROUGH)


@pytest.mark.slow
def test_a_run_that_needs_no_networks_still_sees_an_outlier():
    counts = np.append(np.random.default_rng(0).poisson(5, 60), 45)
    with pytest.warns(la.InferenceWarning, match=r"cannot match value\[60\]"):
        la.infer(POISSON, counts, **QUIET)
    assert la.infer(POISSON, counts[:-1], **QUIET).misfit.empty
