"""Simulation-based calibration: do intervals cover the truth as often as they say?"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.execution.refitting import refit
from lookalike.inference.sequential.infer import infer
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior
from lookalike.support import stored_names
from lookalike.support.signatures import Arguments
from lookalike.support.streams import Purpose, generator
from lookalike.support.text import printable

LEVELS = (0.5, 0.8, 0.95)


@stored_names.CALIBRATION.in_pickles
@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The result of `calibrate`.

    Attributes
    ----------
    ranks
        For each run and parameter, the posterior probability below the truth. If the method is
        calibrated, these are uniform on (0, 1).
    warned
        For each run, whether its posterior carried a warning.
    """

    ranks: pd.DataFrame
    warned: pd.Series

    @property
    def coverage(self) -> pd.DataFrame:
        """For each parameter and `level`: the `coverage` of the central interval, its standard
        error `se`, and its exact 95% confidence interval from `low` to `high`."""
        rows, runs = {}, len(self.ranks)
        for name, ranks in self.ranks.items():
            for level in LEVELS:
                covered = int(((ranks - 0.5).abs() <= level / 2).sum())
                share, limits = covered / runs, stats.binomtest(covered, runs).proportion_ci()
                rows[name, level] = share, np.sqrt(share * (1 - share) / runs), *limits
        index = pd.MultiIndex.from_tuples(rows, names=["parameter", "level"])
        return pd.DataFrame(list(rows.values()), index, ["coverage", "se", "low", "high"])

    def plot(self) -> Any:
        """A Matplotlib figure of the ranks. A U shape means too narrow, and a hump too wide."""
        from lookalike.report.check_plots import plot_ranks

        return plot_ranks(self.ranks)

    def __repr__(self) -> str:
        table = self.coverage.to_string(float_format="%.3f")
        return printable(
            f"Calibration of {len(self.ranks)} runs, {self.warned.sum()} warned\n{table}"
        )


def calibrate(
    model: Model,
    observed: Any,
    *,
    method: Callable[..., Posterior] = infer,
    runs: int = 200,
    **options: Any,
) -> Calibration:
    """Draw parameters from the prior, simulate data, fit them, and see where the truth falls.

    Parameters
    ----------
    model
        The `Model` to simulate from and to fit.
    observed
        Gives only the design, such as the size and any covariates.
    method
        `infer`, `classifier_abc`, or any ``method(model, data)`` that returns a posterior. It
        gets the run options that it takes.
    runs
        How many data sets to fit.
    **options
        The run options, and settings for the method such as ``simulations=2000``.
    """
    model = prepared(model, observed)
    count = whole_number("runs", runs)
    if not callable(method):
        raise InputError("method must be a function, such as lookalike.classifier_abc.")
    settings = {k: options.pop(k) for k in list(options) if k not in RunOptions.__annotations__}
    takes, names = Arguments.of(method, skip=2), list(prior_of(model).names)

    def fit(data: Any, truth: Any, own: Mapping[str, Any]) -> _Ranked:
        passed = {
            key: value for key, value in own.items() if takes.open_ended or key in takes.named
        }
        posterior = method(model, data, **settings, **passed)
        points, weights = prior_of(model).parameters.points(posterior.particles), posterior.weights
        # An integer's rank is spread at random over its own probability.
        share = generator(own["rng"], Purpose.ANALYSIS, 7).random(len(names))
        ranks = weights @ (points < truth) + share * (weights @ (points == truth))
        return _Ranked(np.clip(ranks, 0, 1), bool(posterior.warnings), posterior.stopped_because)

    refits = refit(
        model, observed, lambda rng: prior_of(model).sample(count, rng), fit, options, "calibration"
    )
    if not refits.results:
        raise InputError(f"No run finished. {' '.join(refits.warnings)}")
    issue(refits.warnings)
    ranks = pd.DataFrame([each.ranks for each in refits.results], columns=names)
    return Calibration(ranks, pd.Series([each.warned for each in refits.results]))


@dataclass(frozen=True)
class _Ranked:
    ranks: Any
    warned: bool
    stopped_because: str
