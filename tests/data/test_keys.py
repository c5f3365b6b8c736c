"""Matching simulations to the data by their keys, and laying long tables out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import signal

import lookalike as la
from lookalike.data.keys.matching import Matching, find_keys
from lookalike.data.structure import Finding
from lookalike.inference.rounds.reducer import reducer_for
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical, sample_cdf

UNITS, STEPS = [f"unit {at:02}" for at in range(12)], 25
KEYS = pd.MultiIndex.from_product([range(STEPS), UNITS], names=["step", "unit"])
PRIOR = {"phi": (0, 0.95)}


def wide(rng, phi):
    shocks = rng.normal(size=(STEPS, len(UNITS)))
    return pd.DataFrame(signal.lfilter([1], [1, -phi], shocks, axis=0), columns=UNITS)


def long(rng, phi):
    return pd.DataFrame({"y": wide(rng, phi).to_numpy().ravel()}, KEYS)


def exact(table):
    phi, y = np.linspace(0, 0.95, 2001), np.asarray(table)
    squares = ((y[1:] - phi[:, None, None] * y[:-1]) ** 2).sum(axis=(1, 2))
    return sample_cdf(phi, np.exp((squares.min() - squares) / 2))


def reduced(observed, simulate, kind="panel"):
    """What a run would keep of one simulation, once it has seen some."""
    base = reducer_for(la.Model(simulate, PRIOR), observed, 0, None, keeps_data=True)
    outputs = [simulate(np.random.default_rng(seed), 0.7) for seed in range(8)]
    reducer = base.variant(base.adapted(outputs)).narrowed((Finding((kind,)),))
    return reducer.one(outputs[0], None, 0, np.inf)


WIDE, LONG = (each(np.random.default_rng(11), 0.7) for each in (wide, long))
FORMS = st.tuples(
    st.sampled_from([[], ["step"], ["unit"], ["step", "unit"], ["unit", "step"]]),
    st.none() | st.integers(0, 9),
)


def in_form(table, index, seed):
    table = table.reset_index()
    table = table if seed is None else table.sample(frac=1, random_state=seed)
    return table.set_index(index) if index else table


@settings(max_examples=12, phases=[Phase.generate])
@given(FORMS, FORMS, st.booleans())
def test_the_form_of_a_table_leaves_its_summaries_as_they_are(ours, theirs, each_time):
    def simulate(rng, phi):
        table = long(rng, phi)
        return in_form(table, theirs[0], int(rng.integers(99)) if each_time else theirs[1])

    assert np.array_equal(reduced(in_form(LONG, *ours), simulate), reduced(WIDE, wide))


@pytest.mark.slow
def test_a_long_table_gives_the_posterior_of_its_wide_twin():
    by_unit = LONG.reset_index().sort_values(["unit", "step"])
    posterior = la.infer(la.Model(long, PRIOR), by_unit, simulations=300, **QUIET)
    assert_identical(posterior, la.infer(la.Model(wide, PRIOR), WIDE, simulations=300, **QUIET))
    assert_follows(posterior, "phi", exact(WIDE), ROUGH)
    assert posterior.structure == (
        "a panel of 12 series of 25 steps (matched with 'step' for the steps, 'unit' for the units)"
    )


@pytest.mark.slow
def test_a_declared_panel_may_be_long_and_lack_rows():
    model = la.Model(long, PRIOR, features=la.features.panel())
    early = LONG[~((LONG.index.get_level_values("step") > 9) & LONG.index.isin(UNITS[6:], "unit"))]
    posterior = la.infer(model, early, simulations=400, **QUIET)
    phi, y = np.linspace(0, 0.95, 2001), early["y"].unstack().to_numpy()
    squares = np.nansum((y[1:] - phi[:, None, None] * y[:-1]) ** 2, axis=(1, 2))
    assert_follows(posterior, "phi", sample_cdf(phi, np.exp((squares.min() - squares) / 2)), ROUGH)


def test_repeated_keys_are_paired_in_order_and_rounded_ones_are_found():
    def simulate(seed):
        doses = np.repeat([1 / 3, 2 / 3, 1.0], 3)
        return pd.DataFrame({"dose": doses, "y": np.arange(9.0) + 10 * seed})

    observed = pd.DataFrame({"y": [5.0, 6, 7], "dose": [1, 0.333333, 0.333333]})
    matching = Matching.from_text(observed, find_keys(observed, list(map(simulate, range(6)))))
    assert matching(simulate(0))["y"].tolist() == [6, 0, 1]


def test_a_column_that_differs_from_the_data_or_between_simulations_is_no_key():
    rng = np.random.default_rng(0)
    observed = pd.DataFrame({"rare": [0, 0, 1, 0], "ranks": [1, 2, 3, 5], "y": [1.0, 2, 3, 4]})
    outputs = [
        observed.assign(rare=0, ranks=rng.integers(9, size=4), y=rng.random(4)) for _ in range(9)
    ]
    assert find_keys(observed, outputs) is None


def test_data_of_another_year_are_matched_by_position():
    def dated(start, rng):
        return pd.Series(rng.normal(size=20), pd.date_range(start, periods=20), name="y")

    outputs = [dated("2000", np.random.default_rng(seed)) for seed in range(6)]
    assert find_keys(dated("2024", np.random.default_rng(9)), outputs) is None


def test_keys_that_match_in_part_are_named():
    observed = LONG.rename(index={"unit 03": "unit 3"})
    with pytest.warns(la.InferenceWarning) as caught:
        la.infer(la.Model(long, PRIOR), observed, simulations=100, learner="regression", **QUIET)
    assert "25 of the 300 observed rows, such as that with step = 0, unit = unit 3" in str(
        caught[0].message
    )
    with pytest.raises(la.InputError, match="such as that with step = 0, unit = unit 3"):
        la.infer(la.Model(long, PRIOR), observed[:240], simulations=100, **QUIET)


MINUTES = {"low": [1, 2, 4, 8, 16], "mid": [3, 5, 9, 12], "high": [0.5, 1.5, 2.5, 3.5, 6, 7]}
ASSAY = pd.DataFrame(
    [
        (condition, observable, minute, dose)
        for dose, (condition, minutes) in enumerate(MINUTES.items(), 1)
        for observable in ("substrate", "product")
        for minute in minutes
    ],
    columns=["condition", "observable", "minute", "dose"],
)


def curves(rate):
    left = np.exp(-np.multiply.outer(rate, ASSAY["minute"].to_numpy()))
    return ASSAY["dose"].to_numpy() * np.where(ASSAY["observable"] == "product", 1 - left, left)


def assay(rng, rate):
    return ASSAY.assign(value=rng.normal(curves(rate), 0.1))


@pytest.mark.mostly_slow
@pytest.mark.parametrize("features", [None, la.features.vector()])
def test_curves_at_their_own_times_are_fitted_named_and_drawn(features):
    observed = assay(np.random.default_rng(3), 0.3).sample(frac=1, random_state=0)
    model = la.Model(assay, {"rate": (0.05, 1)}, features=features)
    posterior = la.infer(model, observed, simulations=1000, **QUIET)
    rates = np.linspace(0.05, 1, 4001)
    squares = ((curves(rates) - observed["value"].sort_index().to_numpy()) ** 2).sum(axis=1) / 0.01
    assert_follows(
        posterior, "rate", sample_cdf(rates, np.exp((squares.min() - squares) / 2)), ROUGH
    )
    assert "'minute' for the steps" in posterior.structure
    observed.loc[ASSAY.query("condition == 'mid' and minute == 9").index[1], "value"] += 2
    check = la.check_fit(model, observed, posterior, simulations=60, **QUIET)
    assert "value of product for condition = mid at minute 9" in check.features.index[:3]
    axes = [each for each in check.plot().axes if each.get_xlabel() == "minute"]
    assert len(axes) == 6


@pytest.mark.slow
def test_models_of_a_long_table_are_compared_on_one_layout():
    models = {"memory": la.Model(long, PRIOR), "none": la.Model(long, {"phi": 0})}
    by_unit = LONG.reset_index().sort_values(["unit", "step"])
    comparison = la.compare(models, by_unit, simulations=1500, **QUIET)
    assert comparison.table.loc["memory", "probability"] > 0.95


@pytest.mark.slow
def test_an_estimator_matches_a_long_table_by_its_keys():
    estimator = la.train(la.Model(long, PRIOR), LONG, simulations=500, **QUIET)
    posterior = estimator.infer(LONG.reset_index().sort_values(["unit", "step"]), rng=0)
    assert posterior.structure.startswith("a panel of 12 series of 25 steps")
    assert_follows(posterior, "phi", exact(WIDE), ROUGH)
