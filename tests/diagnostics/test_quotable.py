"""The fit check's words and numbers can be quoted."""

from dataclasses import replace

import networkx as nx
import pytest

import lookalike as la
from lookalike.results.records import aspects_in_words


@pytest.fixture(scope="module")
def check():
    def simulate(rng, density):
        return nx.gnp_random_graph(34, density, seed=int(rng.integers(2**31)))

    model, club = (
        la.Model(simulate, {"density": (0.12, 0.16)}),
        nx.Graph(nx.karate_club_graph().edges),
    )
    return la.check_fit(model, club, simulations=50, rng=0, progress=False)


def test_counts_are_given_as_counts(check):
    assert not any(name.startswith("root of") for name in check.features.index)
    words = aspects_in_words(check)["observed"]
    assert (words["number of triangles"], words["nodes of degree 3"]) == ("45", "6")


def test_a_p_value_is_never_called_one(check):
    assert "(p > 0.99)" in replace(check, p_value=1.0).verdict


def test_a_narrow_range_keeps_its_digits(check):
    table = check.features.head(1).assign(observed=12345.67, low=12340.12, high=12341.34)
    assert "is 12345.67, against a predicted 12340.12 to 12341.34" in (
        replace(check, features=table, p_value=0.01).verdict
    )
