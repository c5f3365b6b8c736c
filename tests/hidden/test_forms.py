"""The forms that data and outputs take, and calls that must be refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from lookalike.inference.hidden.horizon import extended
from tests.hidden.linear import (
    DATES,
    MODEL,
    OBSERVED,
    READINGS,
    SEEN,
    STEPS,
    Exact,
    assert_matches,
    hidden_of,
    simulated,
    table,
)

pytestmark = pytest.mark.filterwarnings("ignore:The hidden values have not settled")
PADDED = np.r_[READINGS, [np.nan] * (STEPS - SEEN)]


def bare(rng, drift, size):
    return simulated(rng, drift, steps=size)[1]


def fixed_length(rng, drift):
    return simulated(rng, drift)[1]


def as_dict(rng, drift):
    return dict(zip(["state", "reading"], simulated(rng, drift), strict=True))


def like_observed(rng, drift, observed):
    state, reading = simulated(rng, drift, steps=len(observed))
    return observed.assign(state=state, reading=reading)


def long_table(rng, drift):
    long = table(rng, drift).reset_index().melt("date", var_name="what")
    return long.sample(frac=1, random_state=rng)


def of_long(hidden):
    return np.array(
        [each[each["what"] == "reading"].sort_values("date")["value"] for each in hidden.draws]
    )


LONG = OBSERVED.reset_index().melt("date", var_name="what")[::-1]
FORMS = {
    "an array and a horizon": (bare, READINGS, 6, lambda hidden: np.array(hidden.draws)),
    "a list and a horizon": (bare, list(READINGS), 6, lambda hidden: np.array(hidden.draws)),
    "an array with NaN": (fixed_length, PADDED, 0, lambda hidden: np.array(hidden.draws)),
    "a dict": (as_dict, {"reading": PADDED}, 0, lambda hidden: hidden["reading"]),
    "a named series": (table, OBSERVED["reading"], 0, lambda hidden: hidden["reading"]),
    "dates in a column": (table, OBSERVED.reset_index(), 0, lambda hidden: hidden["reading"]),
    "a table and a horizon": (like_observed, OBSERVED, 6, lambda hidden: hidden["reading"]),
    "a shuffled long table": (long_table, LONG, 0, of_long),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_forecast(form):
    simulator, observed, horizon, readings_of = FORMS[form]
    hidden = hidden_of(simulator, observed, simulations=150, horizon=horizon)
    assert_matches(readings_of(hidden), Exact().reading, 0.35, 0.2)
    assert type(hidden.draws[0]) is type(
        la.Model(simulator, MODEL.prior).simulate({"drift": 0}, rng=1, observed=observed)
    )


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-31", periods=7, freq="ME"),
        pd.date_range("2024-01-03", periods=7, freq="B", name="day"),
        pd.period_range("2024Q1", periods=7, freq="Q"),
        pd.Index(np.arange(1900, 1935, 5), name="year"),
        pd.Index(np.arange(7) / 4),
    ],
)
def test_an_even_index_goes_on_at_its_step(index):
    longer = extended(pd.Series(1.0, index[:4]), 3)
    assert longer.index.equals(index)
    assert longer.isna().tolist() == [False] * 4 + [True] * 3


def test_each_unit_of_a_long_table_gets_the_later_rows():
    rows = pd.DataFrame(
        {"site": list("aaabbb"), "week": [1, 2, 3] * 2, "cases": [5, 1, 7, 2, 9, 4]}
    )
    later = extended(rows, 1)[6:]
    assert later[["site", "week"]].to_numpy().tolist() == [["a", 4], ["b", 4]]
    assert later["cases"].isna().all()


def test_rows_with_nan_bring_future_covariates():
    def simulate(rng, drift, observed):
        return observed.assign(reading=bare(rng, drift, len(observed)) + observed["heat"])

    heat = 10 * np.sin(np.arange(STEPS))
    observed = pd.DataFrame({"heat": heat, "reading": PADDED + heat}, DATES)
    model = la.Model(simulate, MODEL.prior)
    posterior = Exact().posterior(model, observed[:SEEN])
    hidden = la.infer_hidden(model, observed, posterior, simulations=150, rng=1, progress=False)
    assert_matches(hidden["reading"] - heat, Exact().reading, 0.35, 0.2)
    with pytest.raises(la.InputError, match="add the rows"):
        la.infer_hidden(
            model, observed[:SEEN], posterior, simulations=30, horizon=2, progress=False
        )


@pytest.mark.parametrize(
    ("simulator", "observed", "arguments", "cause"),
    [
        (bare, READINGS, {}, "returns nothing hidden"),
        (table, OBSERVED, {"scenarios": {"a": {}}}, "names no argument"),
        (table, OBSERVED, {"scenarios": {"a": {"psuh": 1}}}, "'psuh'.* no argument.*push"),
        (table, OBSERVED, {"scenarios": {"plain": {"push": 1}}}, "Rename"),
        (table, OBSERVED, {"horizon": 3}, "takes size or observed"),
        (bare, READINGS, {"horizon": 3, "simulations": 0}, "new simulations"),
        (table, OBSERVED, {"simulations": 0}, "kept 0 runs"),
        (like_observed, OBSERVED.iloc[[0, 1, 3, 7, 8]], {"horizon": 2}, "uneven steps"),
    ],
)
def test_an_error_names_its_cause(simulator, observed, arguments, cause):
    with pytest.raises(la.InputError, match=cause):
        hidden_of(simulator, observed, **arguments)


@pytest.mark.parametrize("other", [OBSERVED + 0.01, OBSERVED[:-1]])
def test_a_posterior_of_other_data_is_refused(other):
    with pytest.raises(la.InputError, match="of other data"):
        la.infer_hidden(MODEL, other, Exact().posterior(MODEL, OBSERVED), progress=False)


def test_what_changes_its_shape_is_named_and_left_out():
    def simulate(rng, drift):
        return as_dict(rng, drift) | {"events": rng.random(rng.poisson(5))}

    with pytest.warns(la.InferenceWarning, match="The draws lack 'events'"):
        hidden = hidden_of(simulate, {"reading": PADDED}, simulations=40)
    assert hidden.draws[0]["events"] is None


def test_labels_are_drawn_as_labels():
    def simulate(rng, drift):
        whole = table(rng, drift)
        return whole.assign(state=np.where(whole["state"] > 1, "high", "low"))

    summary = hidden_of(simulate, OBSERVED, simulations=150).summary()
    mean, sd = Exact().state
    chances = summary.loc[summary["name"] == "state = high", "mean"]
    assert np.abs(chances - stats.norm.sf(1, mean, sd)).mean() < 0.07
