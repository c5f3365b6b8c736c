"""Which data are event times, and what is made of them."""

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from benchmarks.sequences.problems import CASES
from lookalike.data.kinds.events import Events
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.pilot import PILOTS, excerpt
from lookalike.data.recognition import Candidates
from lookalike.data.subsampling import padded
from lookalike.estimators.factorised.roles import column_roles


def poisson(rng, a):
    return np.sort(rng.uniform(0, 50, rng.poisson(100 * a)))


def hawkes(rng, a):
    return CASES["hawkes"].model.simulator(rng, 1, 0.4 + a / 2, 4)


def kinds_of(simulate, observe=None):
    rng = np.random.default_rng(0)
    layout = NestedLayout((observe or simulate)(rng, 0.5))
    points = rng.uniform(0.1, 1, (PILOTS, 1))
    excerpts = [(a, excerpt(layout.tables(simulate(rng, a[0]), rng)[0])) for a in points]
    candidates = Candidates(layout.parts)
    return candidates.recognise(candidates.pilots(excerpts))[0].kinds


def with_marks(rng, a):
    days = pd.to_timedelta(poisson(rng, a), "D")
    labels = rng.choice(["small", "large"], len(days))
    dates = pd.Timestamp("2020-01-01") + days
    return pd.DataFrame({"number": np.arange(len(days)), "date": dates, "size": labels})


@pytest.mark.parametrize(
    "simulate",
    [
        poisson,
        hawkes,
        with_marks,
        lambda rng, a: np.floor(poisson(rng, a)),
        lambda rng, a: poisson(rng, a / 30),
        lambda rng, a: poisson(rng, a * 50),
        lambda rng, a: hawkes(rng, a)[:150],
        lambda rng, a: np.cumsum(rng.gamma(4, a, 60)),
    ],
)
def test_these_are_events(simulate):
    kinds = kinds_of(simulate)
    assert kinds[0] == "events"
    assert not {"rows", "series"} & set(kinds)


def test_no_observed_event_and_a_simulator_that_lists_its_events_in_any_order():
    assert kinds_of(poisson, lambda rng, a: []) == ("events",)
    assert kinds_of(lambda rng, a: rng.permutation(hawkes(rng, a)), hawkes) == ("events",)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, a: rng.normal(a, 1, 30),
        lambda rng, a: rng.normal(a, 1, 3000),
        lambda rng, a: rng.uniform(0, a, 100),
        lambda rng, a: rng.beta(2, 1 + a, 200),
        lambda rng, a: rng.exponential(a, 100),
        lambda rng, a: a * rng.standard_cauchy(100),
        lambda rng, a: rng.normal(20 * (rng.random(60) < a / 2)),
        lambda rng, a: rng.poisson(30 * a, 100),
        lambda rng, a: rng.integers(0, 300, 100),
        lambda rng, a: rng.normal(a, 1, 100).round(2),
    ],
)
def test_a_sorted_sample_of_fixed_size_stays_independent_rows(draw):
    kinds = kinds_of(lambda rng, a: np.sort(draw(rng, a)))
    assert "rows" in kinds
    assert "events" not in kinds


@pytest.mark.parametrize(
    "simulate",
    [
        lambda rng, a: np.cumsum(rng.poisson(200 * np.exp(-((np.arange(40) / 9 - 3 * a) ** 2)))),
        lambda rng, a: np.column_stack([np.arange(n := rng.integers(20, 40)), rng.random(n)]),
        lambda rng, a: rng.normal(size=rng.poisson(50 * a)),
    ],
)
def test_a_cumulative_curve_a_row_number_and_unsorted_draws_are_no_events(simulate):
    assert "events" not in kinds_of(simulate)


def test_conditionals_end_with_no_further_event_and_have_the_observed_resolution():
    kind = Events(NestedLayout(np.array([3.0, 3, 5, 11])).parts[0])
    found = kind.factorisation().conditionals(np.array([[8.7], [1.2], [9.4]]))[0]
    nan = np.nan
    expected = [[nan, 1, -2, nan], [-2, 1, nan, 8], [6, 1, nan, 0], [6, 0, nan, nan]]
    assert np.array_equal(found, expected, equal_nan=True)


@pytest.mark.parametrize("observed", [0, 1, 2, 30])
@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_few_events_or_none_have_finite_summaries(observed, count):
    table = np.column_stack([np.arange(30.0) ** 2, np.sin(np.arange(30))])
    kind = Events(NestedLayout(table[:observed]).parts[0])
    summaries = kind.summaries(table[:count, : kind.part.observed.shape[1]])
    assert np.isfinite(summaries).all()
    assert len(summaries) == len(kind.summary_names)
    assert summaries[0] == count


def test_the_public_map_gives_rows():
    rows = la.features.events()(pd.DataFrame({"size": [5, 2, 3], "day": [0, 4, 13]}))
    assert rows.values.tolist() == [[0, 0, 2, 5], [4, 2, 3, 2], [13, 3, 0, 3]]
    assert not len(la.features.events()(np.empty(0)))


@pytest.mark.parametrize("count", [30, 200, 1000])
def test_a_covariate_that_increases_does_not_by_itself_make_a_series(count):
    x = np.linspace(0, 1, count)
    kinds = kinds_of(lambda rng, a: np.column_stack([x, rng.normal(a * x)]))
    assert "rows" in kinds
    assert "series" not in kinds


def test_the_ending_is_modelled_also_if_the_first_simulation_has_the_most_events():
    kind = Events(NestedLayout(np.arange(5.0) ** 2).parts[0])
    draws = np.sort(np.random.default_rng(0).random((40, 5, 1)), axis=1)
    part = padded(
        [kind.factorisation().conditionals(each[: 5 - at % 3]) for at, each in enumerate(draws)]
    )
    assert column_roles(part, np.arange(4) < 1)[0].tolist() == [1, 2, 3]
