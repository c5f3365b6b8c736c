"""Tables in which every row has a gap."""

import numpy as np
import pytest
from scipy import stats

import lookalike as la
from tests.harness import QUIET, ROUGH, assert_follows

ROW, COLUMN = np.mgrid[:12, :12]
GAPS = {
    "an empty column": (COLUMN == 1)[:, :3],
    "alternate days": ((ROW + COLUMN) % 2 == 0)[:, :2],
    "a triangle": (COLUMN >= ROW)[:6, :6],
    "a disc": np.hypot(ROW - 5.5, COLUMN - 5.5) > 5,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=[pytest.mark.slow] * (each != "a disc")) for each in GAPS]
)
def test_the_known_values_give_the_posterior(name, tmp_path):
    gaps = GAPS[name]
    model = la.Model(lambda rng, mu: rng.normal(mu, 1, gaps.shape), {"mu": (-3, 3)})
    observed = np.where(gaps, np.nan, model.simulate({"mu": 0.5}, rng=0))
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    exact = stats.norm(np.nanmean(observed), (~gaps).sum() ** -0.5)
    assert_follows(posterior, "mu", exact.cdf, ROUGH)
    assert la.check_fit(model, observed, posterior, simulations=100, **QUIET).p_value > 0.01
    posterior.report(tmp_path / "report.html")
