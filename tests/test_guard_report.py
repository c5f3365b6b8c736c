"""The guard suite's verdict, on made-up runs."""

import pandas as pd
import pytest

from benchmarks.guard.differences import report


def runs(errors, seconds=1.0):
    """From each case's errors before and after, with one pair for each seed."""
    return pd.DataFrame(
        {
            "tree": tree,
            "family": "tables",
            "name": name,
            "simulations": 1000,
            "seed": seed,
            "error": error,
            "estimate": 0.1,
            "warned": False,
            "warnings": "Some text.",
            "seconds": seconds if tree == "after" else 1.0,
        }
        for name, pairs in errors.items()
        for seed, pair in enumerate(pairs)
        for tree, error in zip(("before", "after"), pair, strict=True)
    )


BETTER = {name: [(0.2, 0.1), (0.3, 0.15)] for name in "abc"}


def test_it_holds_where_errors_fall(capsys):
    assert report(runs(BETTER))
    assert "Ratio of errors: 0.500" in capsys.readouterr().out


def test_one_much_better_case_does_not_carry_the_others():
    worse = {f"case {at}": [(0.1, 0.13)] for at in range(10)}
    assert not report(runs(worse | {"lucky": [(1.6, 0.2)]}))


@pytest.mark.parametrize(
    ("pairs", "holds"), [([(0.1, 0.3), (0.1, 0.31)], False), ([(0.1, 0.5), (0.2, 0.1)], True)]
)
def test_a_case_is_worse_only_beyond_its_noise(pairs, holds):
    assert report(runs(BETTER | {"d": pairs})) == holds


def test_it_fails_where_fits_are_slower():
    assert not report(runs(BETTER, seconds=1.2))
