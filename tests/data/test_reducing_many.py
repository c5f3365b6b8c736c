"""Arrays that are reduced together give the numbers that they give one by one."""

import numpy as np
import pytest

import lookalike as la
from lookalike.inference.rounds.reducer import reducer_for


@pytest.mark.parametrize("shape", [(1,), (3,), (40,), (40, 2), (12, 12), (5, 4, 3)])
@pytest.mark.parametrize("keeps_data", [True, False])
def test_many_is_one_for_each(shape, keeps_data):
    observed, *simulated = np.random.default_rng(0).poisson(20, (6, *shape))
    model = la.Model(None, {"rate": (0, 1)})
    reducer, batch = (
        reducer_for(model, observed, 0, None, keeps_data=keeps_data),
        np.array(simulated),
    )
    singly = [reducer.one(each, None, at, np.inf) for at, each in enumerate(batch)]
    np.testing.assert_array_equal(reducer.many(batch, np.arange(5)), singly)
    assert reducer.many(np.where(batch == batch.max(), np.nan, batch), np.arange(5)) is None
