"""Labels whose text holds a memory address, or changes, mean the same in every process."""

import os
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import stats

import lookalike as la
from tests.harness import QUIET


class Shift:
    def __init__(self, by):
        self.by = by

    def __call__(self):
        return self.by


class NamedByProcess(Shift):
    def __repr__(self):
        return f"shift {self.by if os.getpid() == self.home else -self.by}"

    def __init__(self, by):
        self.by, self.home = by, os.getpid()


def constant(by):
    return lambda: by


KINDS = {
    "objects": Shift,
    "partials": lambda by: partial(constant(by)),
    "partials with arguments": lambda by: partial(lambda value: value, by),
    "methods of laws": lambda by: partial(stats.norm(by).mean),
    "changing text": NamedByProcess,
}


def model_of(kind):
    labels = la.Choice(map(KINDS[kind], range(4)))
    return la.Model(lambda rng, shift: shift() + rng.uniform(0, 0.1, 5), {"shift": labels})


def assert_simulated_as_recorded(runs):
    assert np.array_equal(runs.parameters["shift"].cat.codes, np.floor(runs.data)[:, 0])


@pytest.mark.mostly_slow
@pytest.mark.parametrize("kind", ["objects", "changing text"])
def test_a_worker_simulates_the_label_that_is_recorded(kind):
    assert_simulated_as_recorded(la.run_simulations(model_of(kind), 40, timeout=600, **QUIET))


@pytest.mark.parametrize("kind", KINDS)
def test_equal_labels_at_other_addresses_resume_a_checkpoint(kind, tmp_path):
    models = [model_of(kind) for _ in range(2)]
    first, again = (la.run_simulations(m, 40, checkpoint=tmp_path / "run", **QUIET) for m in models)
    assert first.parameters.equals(again.parameters)
    assert_simulated_as_recorded(again)


def test_nameless_labels_are_given_as_objects_or_by_position():
    model = model_of("objects")
    labels = model.prior["shift"].labels
    assert repr(model.prior["shift"]) == "Choice(['Shift #0', 'Shift #1', 'Shift #2', 'Shift #3'])"
    assert [int(model.simulate({"shift": each})[0]) for each in (labels[2], "Shift #3")] == [2, 3]
    with pytest.raises(la.InputError, match="list of labels"):
        la.Choice(set(labels))


def test_an_error_names_a_nameless_label_so_that_it_can_be_replayed():
    model = model_of("objects").replace(simulator=lambda rng, shift: [1 / shift()])
    with pytest.raises(la.SimulationError) as caught:
        la.run_simulations(model, 40, **QUIET)
    assert caught.value.parameters == {"shift": "Shift #0"}


def test_named_labels_keep_their_ranks_beside_nameless_ones():
    first, second = (
        la.Model(None, {"shift": la.Choice(labels)})
        for labels in (["b", Shift(1), "a"], ["a", "b", Shift(1)])
    )
    draws = [m.sample_prior(30, rng=0)["shift"].tolist() for m in (first, second)]
    assert draws[0] == draws[1]
    assert pickle.loads(pickle.dumps(first)).sample_prior(30, rng=0)["shift"].tolist() == draws[0]
