import numpy as np
import pytest

from lookalike.data.subsampling import kept_shape
from lookalike.factors.past import NoPast
from lookalike.factors.series import SeriesPast


@pytest.mark.parametrize("past", [NoPast(), SeriesPast()])
def test_one_more_row_never_changes_much_what_is_kept(past):
    lengths = np.arange(4000, 40_000, 7)
    kept = [kept_shape((1, length, 1), past)[1] for length in lengths]
    assert np.abs(np.diff(np.log(kept))).max() < 0.005
    assert kept[0] == 4000
    assert max(kept) <= 4096
