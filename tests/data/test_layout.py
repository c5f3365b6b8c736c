"""Data of any shape as tables of numbers, and the test of their structure."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import lookalike as la
from lookalike.data.order.detection import Order
from lookalike.data.parts.extraction import Extractor
from lookalike.data.parts.gaps import masked_at_random
from lookalike.data.parts.indexes import index_difference
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.pilot import PILOTS, Pilot, excerpt
from lookalike.errors import Rejected

A, B = np.arange(20.0), np.arange(30.0)
DAYS = pd.date_range("2020-01-01", periods=3)


@pytest.mark.parametrize(
    ("observed", "simulated", "expected"),
    [
        (1.5, np.array([2.5]), [[[2.5]]]),
        ({"a": A, "b": B}, {"b": B, "a": A + 1}, [A[:, None] + 1, B[:, None]]),
        ((A, A), (A, -A), [np.column_stack([A, -A])]),
        ([A, B], [A, B], [A[:, None], B[:, None]]),
        ([[1, 2]] * 20, np.ones((20, 2)), [np.ones((20, 2))]),
        (A[None], A, [A[:, None]]),
        (A, A[None], [A[:, None]]),
        (np.zeros((5, 2, 3)), B.reshape(5, 2, 3), [B.reshape(5, 6)]),
        (np.array([1j, 2]), np.array([3 + 4j, 5]), [[[3, 4], [5, 0]]]),
        (["b", "a", "b"], np.array(["a", "c", "b"]), [[[1, 0], [0, 0], [0, 1]]]),
        (
            pd.DataFrame({"d": DAYS.astype(str), "ill": [True, False, True]}),
            {"ill": [0, 1, 1], "d": DAYS + pd.Timedelta(days=1)},
            [[[1, 0], [2, 1], [3, 1]]],
        ),
        (
            pl.DataFrame({"u": A, "v": A}),
            pl.DataFrame({"v": -A, "u": A}),
            [np.column_stack([A, -A])],
        ),
        (xr.Dataset({"u": ("i", A), "v": ("j", B)}), {"v": B, "u": A}, [A[:, None], B[:, None]]),
        ([], A, [A[:, None]]),
        (A, [], [np.empty((0, 1))]),
    ],
)
def test_what_people_return(observed, simulated, expected):
    tables = NestedLayout(observed).tables(simulated, None)[0]
    assert len(tables) == len(expected)
    assert all(map(np.array_equal, tables, expected))


def _grid(values, rows):
    return xr.DataArray(values, {"k": rows, "t": [0, 1, 2]}, ("k", "t"))


@pytest.mark.parametrize("features", [None, la.features.vector()])
@pytest.mark.parametrize(
    ("observed", "simulated"),
    [
        (pd.Series({"u": 1.0, "v": 2}), pd.Series({"v": 2.0, "u": 1})),
        (pd.Series({"u": 1.0, "v": 2}), {"v": 2.0, "u": 1}),
        (pd.Series([1.0, 2], [1, 0]), pd.Series([1.0, 2], [0, 1])),  # Numbers go by position.
        (pd.Series({"u": 1.0, "v": 2}), pd.Series({"x": 1.0, "u": 2})),
        (pl.DataFrame({"u": [1.0], "v": [2.0]}), pl.DataFrame({"v": [2.0], "u": [1.0]})),
        (
            _grid([[1.0, 2, 3], [4, 5, 6]], ["u", "v"]),
            _grid([[4.0, 5, 6], [1, 2, 3]], ["v", "u"]).T,
        ),
    ],
)
def test_the_same_text_labels_are_matched(observed, simulated, features):
    if features is None:
        layout = NestedLayout(observed)
        assert np.array_equal(layout.tables(simulated, None)[0][0], layout.parts[0].observed)
    else:
        extractor = Extractor(features, observed, 0)
        assert np.array_equal(extractor.rows(simulated, None).values, extractor.observed.values)


@pytest.mark.parametrize(
    ("ours", "theirs", "shifted"),
    [
        ([0, 2, 4], [0, 1, 2], False),
        ([1, 2, 3], np.arange(3.0), True),
        ([1990, 1991, 1992], None, None),
        (DAYS, None, None),
        (DAYS, DAYS + pd.Timedelta(days=7), True),
        (["a", "b", "c"], ["c", "b", "a"], None),
        (["a", "b", "c"], ["a", "b", "d"], False),
    ],
)
def test_which_indexes_differ(ours, theirs, shifted):
    found = index_difference(pd.Series(A[:3], theirs), pd.Series(A[:3], ours))
    assert (found and found[1]) == shifted


@pytest.mark.parametrize(
    ("observed", "simulated", "cause"),
    [
        (np.ones((30, 2)), np.ones((2, 30)), "transpose"),
        (np.full((30, 2), 0.5), np.ones((30, 3)), "width varies.*features="),
        ([1.0] + [np.ones(n % 4 + 1) for n in range(30)], None, "vary in width.*features="),
        ([1, np.inf], None, "censored.*dropping it would bias"),
        ({"a": A}, {"b": A}, "same parts"),
        (A, A.astype(str), "holds numbers, but the simulated one holds labels"),
        ([1, np.nan, 3], [np.nan, 2, 3], "NaN of its own"),
    ],
)
def test_errors_name_the_cause(observed, simulated, cause):
    with pytest.raises(la.InputError, match=cause):
        NestedLayout(observed).tables(simulated, None)


def test_a_simulation_that_is_not_finite_is_rejected():
    for observed, simulated in (([1, 2], [1, np.nan]), ([1, np.nan], [np.nan, np.nan])):
        with pytest.raises(Rejected):
            NestedLayout(observed).tables(simulated, None)


def test_independent_rows_lose_random_rows_unless_a_covariate_names_them():
    observed = np.column_stack([A, np.where(A < 5, np.nan, A)])
    lost = [
        np.isnan(masked_at_random(np.column_stack([-A, -A]), observed, i)[:, 1]) for i in range(50)
    ]
    assert (np.sum(lost, axis=1) == 5).all()
    assert np.any(lost, axis=0).all()
    assert np.array_equal(
        np.isnan(masked_at_random(np.column_stack([A, -A]), observed, 0)), np.isnan(observed)
    )


X = np.random.default_rng(0).normal(size=60)


def _moving_average(rng, a, size=60):
    noise = rng.normal(size=np.add(size, 1))
    return noise[1:] + a * noise[:-1]


def _stacked(rng, a):
    count = rng.binomial(60, 0.4)
    return np.concatenate([rng.normal(-2, 1, count), rng.normal(2 + a, 1, 60 - count)])


def _same(rng, data):
    return data


@pytest.mark.parametrize(
    ("simulate", "arrange", "expected"),
    [
        (lambda rng, a: rng.standard_cauchy(60) + a, _same, Order.EXCHANGEABLE),
        (lambda rng, a: rng.normal(a + rng.normal(0, 3), 1, (60, 2)), _same, Order.EXCHANGEABLE),
        (lambda rng, a: rng.random(60) < (a + 1) / 20, _same, Order.EXCHANGEABLE),
        (lambda rng, a: rng.normal(a, 1, rng.integers(20, 60)), _same, Order.EXCHANGEABLE),
        (lambda rng, a: rng.normal(a, 1, 60), lambda rng, y: np.sort(y), Order.EXCHANGEABLE),
        (lambda rng, a: np.array([rng.normal(a), rng.normal(-a)]), _same, Order.POSITIONAL),
        (lambda rng, a: rng.normal(a * X), _same, Order.POSITIONAL),
        (_moving_average, _same, Order.SERIAL),
        (lambda rng, a: _moving_average(rng, a, 5000), _same, Order.SERIAL),
        (_moving_average, lambda rng, y: np.sort(y), Order.EXCHANGEABLE | Order.FILE_IS_SORTED),
        (
            lambda rng, a: np.column_stack([_moving_average(rng, a, 20) for _ in range(8)]),
            _same,
            Order.PANEL,
        ),
        (
            lambda rng, a: np.column_stack([np.sort(X), rng.normal(3 * a * np.sort(X))]),
            lambda rng, y: rng.permutation(y),
            Order.EXCHANGEABLE | Order.COVARIATES,
        ),
        (
            lambda rng, a: np.sort(rng.normal(a, 1, 60)),
            lambda rng, y: rng.permutation(y),
            Order.EXCHANGEABLE | Order.SIMULATOR_SORTS,
        ),
        (
            lambda rng, a: np.cumsum(rng.poisson(2 + a, 60)),
            _same,
            Order.EXCHANGEABLE | Order.POSITIONAL,
        ),
        (_stacked, lambda rng, y: rng.permutation(y), Order.EXCHANGEABLE | Order.SIMULATOR_SORTS),
    ],
)
def test_the_structure_is_found(simulate, arrange, expected):
    rng = np.random.default_rng(1)

    def table(data):
        return np.asarray(data, float).reshape(len(data), -1)

    excerpts = [([a], excerpt([table(simulate(rng, a))], None)) for a in rng.uniform(-1, 1, PILOTS)]
    observed = table(arrange(rng, simulate(rng, 0.5)))
    assert Pilot.of(excerpts, 0, observed).order == expected


def test_declared_structures_give_rows_to_the_other_methods():
    table = np.arange(12.0).reshape(4, 3)
    assert np.array_equal(la.features.independent()(table), table)
    assert np.array_equal(la.features.time_series()(A), la.features.windows(5)(A))
    rows = la.features.panel()(table)
    assert rows.values[:3].tolist() == [[0, 3, 6], [3, 6, 9], [1, 4, 7]]
    assert rows.groups.tolist() == [0, 0, 1, 1, 2, 2]
