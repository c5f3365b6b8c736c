"""Summaries that would mislead on misfitting data are passed over, and no others."""

import numpy as np
import pytest
from scipy import stats

from lookalike.estimators.trusted import trusted_columns
from lookalike.numerics.scaling import standardised
from tests.harness import LEVEL

COUNT = 2000


def trusted(summaries, c):
    """The last row is the observed data."""
    return trusted_columns(standardised(summaries[:-1] - summaries[-1]), c[:-1])


def drawn(seed, width=2):
    rng = np.random.default_rng(seed)
    c = rng.standard_normal((COUNT + 1, width))
    c[-1] = 0
    return rng, c


@pytest.mark.parametrize("seed", range(3))
def test_sufficient_statistics_are_told_from_what_stands_in_for_their_curves(seed):
    rng, c = drawn(seed)
    sufficient = np.exp(0.3 * rng.normal(c, 0.4))
    stand_ins = np.tile(np.log(sufficient) ** 2, 10) + rng.normal(0, 0.1, (COUNT + 1, 20))
    stand_ins[-1, :6] += 0.6
    assert np.flatnonzero(trusted(np.hstack([sufficient, stand_ins]), c)).tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_among_many_weak_summaries_only_those_that_stand_out_go(seed):
    rng, c = drawn(seed)
    summaries = rng.normal(np.tile(c, 15), 3)
    summaries[-1] = np.append(np.full(3, 18), summaries[-1, 3:] / 2)
    assert np.flatnonzero(~trusted(summaries, c)).tolist() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(3))
def test_a_summary_that_says_much_stays_however_far_out_the_data_are(seed):
    rng, c = drawn(seed)
    summaries = np.hstack([rng.normal(c, 0.3), rng.standard_normal((COUNT + 1, 10))])
    summaries[-1, [0, 5, 6]] = 4.5, 6, 6
    assert trusted(summaries, c)[:2].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_summary_of_a_parameter_whose_sign_is_unknown_stays(seed):
    rng, c = drawn(seed)
    told = rng.normal(np.column_stack([c[:, 0], c[:, 0], c[:, 1] ** 2]), 0.3)
    summaries = np.hstack([told, rng.standard_normal((COUNT + 1, 10))])
    summaries[-1, [5, 6]] = 6
    mask = trusted(summaries, c)
    assert mask[:3].all()
    assert not mask[[5, 6]].any()


def test_data_of_the_model_lose_a_summary_no_more_often_than_the_level():
    def loses(seed):
        rng, c = drawn(seed)
        return not trusted(rng.normal(np.tile(c, 6), 2), c).all()

    assert stats.binomtest(sum(map(loses, range(300))), 300, 0.1, "greater").pvalue > LEVEL
