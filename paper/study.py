"""What all the figures share: their sizes, the paper's examples, and where results go."""

import functools
import warnings
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lookalike as la

TRUTHS = {
    "gaussian_mean": {"mean": 1.0},
    "bernoulli": {"p": 0.2},
    "poisson": {"rate": 10.0},
    "ma1": {"theta": 0.3},
    "gaussian": {"mean": 3.0, "variance": 4.0},
    "arch1": {"theta1": 0.3, "theta2": 0.7},
}
CLASSIFIERS = ("lda", "qda", "l1-logistic", "l1-svm", "max")
_KINDS = ("l1-logistic", "l2-logistic", "l1-svm", "l2-svm")
_WITHOUT_LDA = ["qda", *(la.Polynomial(kind, C=C) for kind in _KINDS for C in (0.1, 1, 10))]


def example(name):
    """A ready model with the paper's features."""
    model = getattr(la.models, name)()
    return model.replace(features=la.features.windows(2)) if name == "ma1" else model


def classifiers_for(name):
    """The paper leaves LDA out where it is blind."""
    return CLASSIFIERS if name in ("gaussian_mean", "bernoulli", "poisson") else CLASSIFIERS[1:]


def rule(name, classifier):
    """The `classifier=` argument for one example."""
    return _WITHOUT_LDA if (name, classifier) == ("ma1", "max") else classifier


def grid_of_axes(rows, columns, width=3.3, height=2.7):
    size = (width * columns, height * rows)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)


@dataclass(frozen=True)
class Study:
    """One invocation. Runs are checkpointed in `out`, so a second one only draws."""

    out: Path
    full: bool
    workers: int
    survey: str | None

    def size(self, default, full):
        return full if self.full else default

    def options(self, name):
        checkpoint = self.out / "checkpoints" / f"{name}{'-full' * self.full}.sqlite"
        return {"rng": 0, "workers": self.workers, "checkpoint": checkpoint, "progress": False}

    def observed(self, name, size=50):
        return example(name).simulate(TRUTHS[name], rng=0, size=size)

    @functools.cache  # noqa: B019
    def posterior(self, name, classifier):
        """Five generations on 50 values."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", la.InferenceWarning)  # The tables list them.
            return la.classifier_abc(
                example(name),
                self.observed(name),
                classifier=rule(name, classifier),
                particles=self.size(200 if len(TRUTHS[name]) == 2 else 500, 10_000),
                max_simulations=self.size(10**6, 10**8),
                **self.options(f"posterior-{name}-{classifier}"),
            )

    def save(self, name, figure, table=None):
        """Write a figure, and the figures behind it."""
        figure.savefig(self.out / f"{name}.png", dpi=110)
        plt.close(figure)
        if table is not None:
            table = pd.DataFrame(table)
            table.to_csv(self.out / f"{name}.csv", index=False)
            print(table.to_string(index=False, float_format=lambda x: f"{x:.4g}"))


def moments(posterior):
    """Each parameter's mean and sd, as a row of a table."""
    summary = posterior.summary()
    cells = {name: f"{row['mean']:.3g} ({row['sd']:.2g})" for name, row in summary.iterrows()}
    inside = {"simulations": posterior.simulations, "ess": np.round(posterior.ess)}
    return {**cells, **inside, "stopped": posterior.stopped_because}
