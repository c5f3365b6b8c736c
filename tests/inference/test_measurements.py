"""`choose_measurements` against exact gains, and on candidates in each form."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from tests.exact_draws import posterior_of

QUICK = {"simulations": 400, "rng": 0, "progress": False}
FULL = QUICK | {"simulations": 2000}
NORMAL = {"a": stats.norm()}
TIMES = np.arange(1.0, 7)


def gain_of(signal_to_noise):
    return np.log1p(np.square(signal_to_noise)) / 2


def gaps(count):
    return np.full(count, np.nan)


def exact_gain(slopes, noise, rows, about):
    rows, about = list(rows), np.ix_(about, about)
    information = slopes[rows].T @ np.linalg.solve(noise[np.ix_(rows, rows)], slopes[rows])
    return -np.linalg.slogdet(np.linalg.inv(np.eye(slopes.shape[1]) + information)[about])[1] / 2


@pytest.mark.parametrize(
    ("correlation", "scale", "about"), [(0.9, 1, [0, 1, 2]), (0, 20, [0, 1, 2]), (0, 3, [1])]
)
def test_a_linear_model_gets_the_best_set_and_its_gain(correlation, scale, about):
    slopes = scale * np.random.default_rng(1).normal(size=(7, 3))
    noise = correlation ** np.abs(np.subtract.outer(range(7), range(7)))
    root = np.linalg.cholesky(noise)
    model = la.Model(
        lambda rng, x: slopes @ x + root @ rng.normal(size=7), {"x": la.Vector(stats.norm(), 3)}
    )
    names = [f"x[{at}]" for at in about]
    table = la.choose_measurements(model, gaps(7), n=3, about=names, **FULL)
    best = max(exact_gain(slopes, noise, s, about) for s in itertools.combinations(range(7), 3))
    true = exact_gain(slopes, noise, table.index, about)
    assert true > 0.95 * best
    assert table["gain"].iloc[-1] == pytest.approx(true, rel=0.1)
    assert table["gain"].iloc[0] == pytest.approx(table["alone"].iloc[0])
    sd = np.exp(-exact_gain(slopes, noise, table.index, [1]))
    assert table["sd of x[1]"].iloc[-1] == pytest.approx(sd, rel=0.15)


def test_the_death_process_has_its_published_gain():
    model = la.Model(
        lambda rng, rate: rng.binomial(50, np.exp(-rate * np.array([0.1, 1.28, 5]))),
        {"rate": stats.truncnorm(-1, np.inf, 1, 1)},
    )
    table = la.choose_measurements(model, gaps(3), **FULL)
    assert table.index.tolist() == [1]
    assert table["gain"].item() == pytest.approx(1.36, rel=0.1)


def test_a_gain_that_only_the_spread_shows():
    model = la.Model(lambda rng, a: rng.normal(0, np.exp([0, a])), NORMAL)
    table = la.choose_measurements(model, gaps(2), n=2, **FULL | {"simulations": 6000})
    # ln|y| is a plus the logarithm of a normal's size, whose entropy is known.
    logs, nodes = np.linspace(-16, 8, 2400), np.linspace(-6, 6, 240)
    sizes = np.exp(logs[:, None] - nodes)
    density = (2 * sizes * stats.norm.pdf(sizes)) @ stats.norm.pdf(nodes) * np.diff(nodes)[0]
    of_noise = stats.halfnorm.entropy() + (np.euler_gamma + np.log(2)) / 2
    exact = stats.entropy(density) + np.log(np.diff(logs)[0]) - of_noise
    assert table.index.tolist() == [1, 0]
    assert table["alone"].tolist() == pytest.approx([exact, 0], abs=0.05)


def test_a_posterior_turns_the_choice_to_what_it_lacks():
    model = la.Model(lambda rng, a, b: rng.normal([4 * a, 2 * b]), NORMAL | {"b": stats.norm()})
    known = posterior_of(model, np.random.default_rng(0).normal(0, [0.1, 1], (4000, 2)))
    assert la.choose_measurements(model, gaps(2), **QUICK).index.tolist() == [0]
    table = la.choose_measurements(model, gaps(2), known, n=2, **QUICK)
    assert table.index.tolist() == [1, 0]
    assert table["alone"].tolist() == pytest.approx(gain_of([2, 0.4]), abs=0.1)


def test_about_a_hidden_output_and_about_a_label():
    def simulate(rng, a, kind):
        level = rng.normal()
        return {"y": rng.normal([3 * a, 2 * level, 9 * (kind == "x")]), "level": level}

    model = la.Model(simulate, NORMAL | {"kind": la.Choice(["x", "z"])})
    for about, row, gain in (("level", 1, gain_of(2)), ("kind", 2, np.log(2))):
        table = la.choose_measurements(model, {"y": gaps(3)}, about=about, **FULL)
        assert table.index.tolist() == [row]
        assert table["gain"].item() == pytest.approx(gain, rel=0.1)


def test_the_luck_of_a_winner_among_useless_candidates_is_no_gain():
    model = la.Model(lambda rng, a: rng.normal(size=30), NORMAL)
    assert la.choose_measurements(model, gaps(30), n=3, **QUICK)["gain"].iloc[-1] < 0.04


def by_time(rng, a):
    """In reverse, and with a column that is not measured."""
    return pd.DataFrame({"t": TIMES, "y": rng.normal(a * TIMES**2 / 12), "h": a})[::-1]


def as_asked(rng, observed, a):
    return observed.assign(y=rng.normal(a * observed["t"] ** 2 / 12))


FORMS = {
    "some of the rows, and a column of their own": (
        by_time,
        pd.DataFrame({"t": [2, 6, 4], "cost": [1, 2, 3], "y": np.nan}, list("abc")),
        {},
        {"b": 3, "c": 4 / 3, "a": 1 / 3},
    ),
    "a Series": (
        by_time,
        pd.Series(np.nan, pd.Index([3, 6], name="t"), name="y"),
        {},
        {6: 3, 3: 0.75},
    ),
    "groups of replicates": (
        as_asked,
        pd.DataFrame({"plan": list("aaaab"), "t": [4, 4, 4, 4, 3], "y": np.nan}),
        {"by": "plan"},
        {"a": 8 / 3, "b": 0.75},
    ),
    "a dict of unlike parts": (
        lambda rng, a: {"v": rng.normal(3 * a), "u": rng.normal([0, a])},
        {"u": gaps(2), "v": np.nan},
        {},
        {("v", 0): 3, ("u", 1): 1, ("u", 0): 0},
    ),
    "a row with no gap": (
        lambda rng, a: rng.normal([9 * a, a]),
        np.array([1, np.nan]),
        {},
        {1: 1},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_candidates_keep_their_own_index(name):
    simulator, candidates, settings, signals = FORMS[name]
    table = la.choose_measurements(
        la.Model(simulator, NORMAL), candidates, n=9, **settings, **QUICK
    )
    assert table.index.tolist() == list(signals)
    assert table["alone"].tolist() == pytest.approx(gain_of(list(signals.values())), abs=0.15)
    assert table["gain"].is_monotonic_increasing


def test_the_same_seed_gives_the_same_table_from_a_checkpoint(tmp_path):
    model, path = la.Model(lambda rng, a: rng.normal(a * TIMES), NORMAL), tmp_path / "run.sqlite"
    plain = la.choose_measurements(model, gaps(6), n=2, **QUICK)
    for _ in range(2):
        assert plain.equals(la.choose_measurements(model, gaps(6), n=2, checkpoint=path, **QUICK))


@pytest.mark.parametrize(
    ("simulator", "words"),
    [
        (lambda rng, a: np.array([a, rng.normal(a)]), "1 of the candidate values have no noise"),
        (lambda rng, a: gaps(2) if a > 1.5 else rng.normal(a, 1, 2), "no value for any candidate"),
    ],
)
def test_warnings(simulator, words):
    with pytest.warns(la.InferenceWarning, match=words):
        la.choose_measurements(la.Model(simulator, NORMAL), gaps(2), **QUICK)


@pytest.mark.parametrize(
    ("candidates", "settings", "words"),
    [
        (pd.DataFrame({"t": TIMES, "y": 1.0}), {}, "have no NaN"),
        (pd.DataFrame({"t": [1, 2, 2.5], "y": np.nan}), {}, "lack 1 of the 3 candidate rows"),
        (pd.DataFrame({"t": TIMES + 0.5, "y": np.nan}), {}, "column 't' is not that of"),
        (pd.DataFrame({"t": TIMES, "z": np.nan}), {}, "Use the same names"),
        (pd.DataFrame({"t": TIMES, "y": np.nan}), {"by": "y"}, "with no gaps"),
        (pd.DataFrame({"t": TIMES, "y": np.nan}), {"about": "aa"}, "no free parameter"),
        (gaps(4), {}, "returned 6 rows"),
        (gaps(4), {"n": 0}, "n must"),
        (gaps(4), {"posterior": 3}, "must be a Posterior"),
    ],
)
def test_refusals(candidates, settings, words):
    with pytest.raises(la.InputError, match=words):
        la.choose_measurements(la.Model(by_time, NORMAL), candidates, **settings, **QUICK)
