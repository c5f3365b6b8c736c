"""Kept runs, and starting from a posterior of other data, features or priors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from lookalike.results.posterior import provenance_of
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical

DATES = pd.date_range("2024-03-01", periods=40, name="date")
QUICK = {"simulations": 200, "learner": "regression", **QUIET}
pytestmark = pytest.mark.filterwarnings(
    "ignore:The (weights|posterior has not|last rounds|effective)"
)


def by_date(rng, mu):
    noise = rng.normal(size=40)
    return pd.DataFrame({"level": mu + noise, "noise": noise}, DATES)


def as_long_as_the_data(rng, mu, size, sd=1.0):
    return rng.normal(mu, sd, size)


MODEL = la.Model(by_date, {"mu": (-3, 3)})
SIZED = la.Model(as_long_as_the_data, {"mu": (-3, 3)})
LEVELS = by_date(np.random.default_rng(5), 0.4)[["level"]]
VALUES = LEVELS["level"].to_numpy()


def exact(count):
    return stats.norm(VALUES[:count].mean(), count**-0.5).cdf


def notes(posterior):
    return " ".join(provenance_of(posterior).notes)


def assert_same_runs(first, second):
    assert first.parameters.equals(second.parameters)
    assert all(map(pd.DataFrame.equals, first.data, second.data))


@pytest.fixture(scope="module")
def first():
    return la.infer(MODEL, LEVELS[:30], simulations=600, **QUIET)


@pytest.fixture(scope="module")
def sized():
    return la.infer(SIZED, VALUES[:30], simulations=600, **QUIET)


@pytest.mark.slow
def test_what_the_data_lack_is_ignored_named_and_kept(first):
    assert_follows(first, "mu", exact(30))
    assert "'noise', 10 more rows" in notes(first)
    assert len(first.runs) == 600
    for mu, output in zip(first.runs.parameters["mu"], first.runs.data, strict=True):
        assert output.index.equals(DATES)
        assert np.allclose(output["level"] - output["noise"], mu)


def test_runs_survive_a_file_and_a_pickle(first, tmp_path):
    first.save(tmp_path / "first.nc")
    assert_same_runs(la.load(tmp_path / "first.nc").runs, first.runs)
    assert_same_runs(pickle.loads(pickle.dumps(first)).runs, first.runs)


@pytest.mark.slow
def test_more_of_a_series_that_the_runs_cover_needs_no_new_runs(first):
    later = la.infer(MODEL, LEVELS, start=first, simulations=0, **QUIET)
    assert_follows(later, "mu", exact(40))
    assert "600 of the 600 kept runs" in notes(later)
    assert later.simulations == len(later.runs) == 600


def test_a_narrower_prior_needs_no_new_runs(first):
    narrow = MODEL.replace(prior={"mu": (0.2, 1)})
    posterior = la.infer(narrow, LEVELS[:30], start=first, simulations=0, **QUIET)
    mean, sd = VALUES[:30].mean(), 30**-0.5
    assert_follows(
        posterior, "mu", stats.truncnorm((0.2 - mean) / sd, (1 - mean) / sd, mean, sd).cdf
    )
    assert f"{(~first.runs.parameters['mu'].between(0.2, 1)).sum()} lie outside" in notes(posterior)


@pytest.mark.slow
def test_a_posterior_past_the_runs_is_warned_of(first):
    wide = MODEL.replace(prior={"mu": (-3, 9)})
    with pytest.warns(la.InferenceWarning) as caught:
        la.infer(wide, LEVELS + 4, start=first, simulations=0, **QUIET)
    assert any("reaches past the runs" in str(each.message) for each in caught)


@pytest.mark.slow
def test_runs_that_are_too_short_place_the_first_round(sized):
    later = la.infer(SIZED, VALUES, start=sized, simulations=300, **QUIET)
    assert_follows(later, "mu", exact(40), ROUGH)
    assert "0 of the 600 kept runs" in notes(later)
    assert "600 end before the data do" in notes(later)
    assert later.simulations == later.generations["simulations"].sum() == 300
    opening = later.runs.parameters["mu"][600:650]
    assert (np.abs(opening - VALUES.mean()) < 1).mean() > 0.8
    # Their streams are not used again.
    noises = [
        round(x[0] - mu, 9)
        for mu, x in zip(later.runs.parameters["mu"], later.runs.data, strict=True)
    ]
    assert len(set(noises)) == len(noises) == 899
    assert la.infer(SIZED, VALUES, start=later, simulations=100, **QUIET).simulations == 400
    with pytest.raises(la.InputError, match="600 end before the data do"):
        la.infer(SIZED, VALUES, start=sized, simulations=0)


def test_a_part_of_a_run_serves_only_if_the_length_does_not_matter(sized):
    assert_follows(
        la.infer(SIZED, VALUES[:20], start=sized, simulations=0, **QUIET), "mu", exact(20)
    )
    ramp = SIZED.replace(simulator=lambda rng, mu, size: rng.normal(mu * np.linspace(0, 1, size)))
    with pytest.raises(la.InputError, match="a replay shows that it matters"):
        la.infer(ramp, VALUES[:20], start=la.infer(ramp, VALUES, **QUICK), simulations=0)


@pytest.mark.slow
def test_runs_do_not_serve_other_covariates_or_another_fixed_value():
    def line(rng, slope, sd, observed):
        return observed.assign(y=rng.normal(slope * observed["x"], sd))

    model = la.Model(line, {"slope": (-2, 2), "sd": 1})
    table = pd.DataFrame({"x": np.linspace(-1, 1, 40), "y": VALUES - 0.4})
    start = la.infer(model, table, **QUICK)
    with pytest.raises(la.InputError, match="200 were simulated for other covariates"):
        la.infer(model, table.assign(x=table["x"] * 2), start=start, simulations=0)
    with pytest.raises(la.InputError, match="200 had 'sd' fixed at another value"):
        la.infer(model.replace(prior={"sd": 2}), table, start=start, simulations=0)
    other = la.infer(model, table.assign(y=-table["y"]), start=start, simulations=0, **QUIET)
    assert "200 of the 200" in notes(other)


def test_a_changed_simulator_is_refused_for_any_problem(first, sized):
    changed = MODEL.replace(simulator=lambda rng, mu: by_date(rng, mu + 0.1))
    with pytest.raises(la.InputError, match="simulator has changed"):
        la.infer(changed, LEVELS, start=first)
    changed = SIZED.replace(simulator=lambda rng, mu, size: rng.normal(mu, 2, size))
    with pytest.raises(la.InputError, match="simulator has changed"):
        la.infer(changed, VALUES, start=sized)


def test_a_vectorised_simulators_runs_serve_other_features():
    model = la.Model(
        lambda rng, mu: rng.normal(mu[:, None], 1, (len(mu), 40)), {"mu": (-3, 3)}, vectorized=True
    )
    start = la.infer(model, VALUES, **QUICK | {"simulations": 600})
    half = model.replace(features=la.features.vector(lambda x: x[:10].mean()))
    assert_follows(la.infer(half, VALUES, start=start, simulations=0, **QUIET), "mu", exact(10))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
def test_the_cap_thins_the_runs_evenly_and_changes_no_fit():
    whole, capped = (la.infer(MODEL, LEVELS, keep_mb=cap, **QUICK) for cap in (256, 0.07))
    assert_identical(whole, capped)
    assert capped.runs.parameters["mu"].tolist() == whole.runs.parameters["mu"][3::4].tolist()
    assert "50 runs were kept" in notes(capped)
    none = la.infer(MODEL, LEVELS, keep_mb=0, **QUICK)
    assert none.runs is None
    assert_identical(*(la.infer(MODEL, LEVELS, start=each, **QUICK) for each in (none, whole)))
    with pytest.raises(la.InputError, match="differs in observed data. It has kept no runs"):
        la.infer(MODEL, LEVELS[:30], start=none)


def test_an_output_that_no_file_can_hold_is_not_kept():
    model = la.Model(lambda rng, mu: {"x": rng.normal(mu, 1, 40), "why": object()}, {"mu": (-3, 3)})
    assert la.infer(model, {"x": VALUES}, **QUICK).runs is None


@pytest.mark.slow
def test_runs_are_the_same_on_workers_and_after_an_interruption(tmp_path):
    whole, calls = la.infer(MODEL, LEVELS[:30], **QUICK), []
    on_workers = la.infer(MODEL, LEVELS[:30], workers=2, **QUICK)

    def interrupted(rng, mu):
        calls.append(mu)
        if len(calls) == 150:
            raise KeyboardInterrupt
        return by_date(rng, mu)

    model, path = MODEL.replace(simulator=interrupted), tmp_path / "run.db"
    with pytest.warns(la.InferenceWarning, match="stopped early"):
        la.infer(model, LEVELS[:30], checkpoint=path, **QUICK)
    for other in (on_workers, la.infer(model, LEVELS[:30], checkpoint=path, **QUICK)):
        assert_identical(other, whole)
        assert_same_runs(other.runs, whole.runs)


@pytest.mark.slow
def test_a_table_of_runs_may_hold_more_than_the_data(first):
    posterior = la.infer(la.Model(None, MODEL.prior), LEVELS[5:], start=first.runs, **QUIET)
    assert_follows(posterior, "mu", stats.norm(VALUES[5:].mean(), 35**-0.5).cdf)
    assert_same_runs(posterior.runs, first.runs)


@pytest.mark.parametrize("rounds", [1, 3])
def test_the_number_of_rounds_may_be_chosen(rounds):
    assert len(la.infer(SIZED, VALUES, rounds=rounds, **QUICK).generations) == rounds
    with pytest.raises(la.InputError, match="at most 40 rounds"):
        la.infer(SIZED, VALUES, rounds=41, **QUICK)
