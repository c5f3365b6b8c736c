"""The result of a run."""

import html
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest, whole_number
from lookalike.model import Model, prior_of
from lookalike.model.parameters import Parameters
from lookalike.results.records import CHECK_THE_FIT, LEARNER_COLUMNS, FitCheck, Provenance
from lookalike.support import stored_names
from lookalike.support.arrays import (
    Array,
    effective_size,
    resample,
    weighted_moments,
    weighted_quantiles,
)
from lookalike.support.draws import draw
from lookalike.support.endings import COMPLETED
from lookalike.support.streams import Purpose, as_generator, generator
from lookalike.support.summaries import rounded_summary
from lookalike.support.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lookalike.execution.options import RunOptions
    from lookalike.results.simulations import Simulations


@stored_names.POSTERIOR.in_pickles
@dataclass(kw_only=True, eq=False, repr=False)
class Posterior:
    """Weighted particles, and how they came about. Samplers and `load` make these.

    Attributes
    ----------
    particles
        A column for each parameter that is not fixed, or for each entry ``theta[0]``, ``theta[1]``
        of a vector. Use them with `weights`, or use `draws`.
    weights
        One for each particle; they sum to one.
    generations
        The history, one row a generation or round.
    simulations
        How many simulations the run used.
    stopped_because
        ``"completed"``, or why the run ended early: ``"max_simulations"``, ``"max_seconds"``,
        ``"acceptance rate collapsed"``, ``"interrupted"``, ``"terminated"`` or
        ``"executor closed"``.
    seed
        Pass it as ``rng=`` to repeat the run.
    method, settings
        The sampler's name and its settings.
    warnings
        The reasons to doubt the result, as they were issued.
    failures
        The rejected simulations by kind, with the range of each parameter among them.
    classifier_wins
        For `classifier_abc`, how often each classifier gave the largest J of an accepted
        simulation.
    fit_check
        The result of the latest `check_fit` of this posterior, if there was one.
    """

    particles: pd.DataFrame
    weights: Array
    generations: pd.DataFrame
    simulations: int
    stopped_because: str
    seed: int
    method: str
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    failures: pd.DataFrame
    classifier_wins: dict[str, int] = field(default_factory=dict)
    fit_check: FitCheck | None = None
    _provenance: Provenance
    _model: Model | None = None

    @property
    def complete(self) -> bool:
        """Whether the run went to its end."""
        return self.stopped_because == COMPLETED

    @property
    def ess(self) -> float:
        """The effective sample size, 1 / sum(weights^2)."""
        return effective_size(self.weights)

    @property
    def error(self) -> pd.Series:
        """Each parameter's estimated error: how far its marginal may lie from the exact one, in
        posterior sds. 0.1 is a shift of a tenth of an sd. That of a `Choice` is in total variation,
        which is the most that a probability may be off. NaN where there is no estimate."""
        error = self._provenance.error
        index = pd.Index(self.particles.columns, name="parameter")
        return pd.Series(np.nan if error is None else error.copy(), index, float, "error")

    @property
    def learners(self) -> pd.DataFrame:
        """A row for each learner of `infer`: its `weight` in this posterior, its `loss` at telling
        held-out simulations' true parameters from others, and the standard error `loss_se` of that
        loss's excess over the best one."""
        if (table := self._provenance.learners) is not None:
            return table.copy()
        return pd.DataFrame(
            index=pd.Index([], str, name="learner"), columns=LEARNER_COLUMNS, dtype=float
        )

    @property
    def structure(self) -> str:
        """How the data were read, in words. It is empty if that was not recorded."""
        return self._provenance.structure

    @property
    def misfit(self) -> pd.DataFrame | None:
        """The values or statistics that the model cannot match, by name: each one's `observed`
        value, the predicted 95% range from `low` to `high`, and its `probability` of being a
        misfit. It is empty if there are none, and None if that was not assessed."""
        table = self._provenance.misfit
        return None if table is None else table.copy()

    @cached_property
    def runs(self) -> "Simulations | None":
        """The parameters and the simulator's whole output of every run of `infer`, those of its
        `start` included, as far as ``keep_mb`` allows. None if there are none."""
        from lookalike.storage.run_store import runs_of

        return runs_of(self._provenance.runs, self._provenance.observed)

    def sample(self, n: int, *, rng: Any = None) -> pd.DataFrame:
        """Equally weighted draws.

        Those of `infer` are distinct: beyond its 10,000 particles, one that is drawn again moves a
        little towards its neighbour. Other samplers, and ``learner="regression"``, resample.

        Parameters
        ----------
        n
            How many.
        rng
            A seed or a generator.
        """
        parameters, count = parameters_of(self), whole_number("n", n, 0)
        step, generator = self._provenance.tie_step, as_generator(rng)
        found = draw(points_of(self), self.weights, parameters.integers, count, step, generator)
        return parameters.frame(found)

    def propose(self, n: int, *, rng: Any = None) -> pd.DataFrame:
        """Parameters to simulate next, for `run_simulations` or a job system.

        Those of `infer` reach somewhat beyond the posterior, and more so if its error is large.
        Other posteriors give their own draws.

        Parameters
        ----------
        n
            How many rows.
        rng
            A seed or a generator.
        """
        if (pool := self._provenance.archive.get("next_points")) is None:
            return self.sample(n, rng=rng)
        parameters, even = parameters_of(self), np.full(len(pool), 1 / len(pool))
        count, step = whole_number("n", n, 0), self._provenance.tie_step
        return parameters.frame(
            draw(pool, even, parameters.integers, count, step, as_generator(rng))
        )

    def as_prior(self) -> dict[str, Any]:
        """A dict for `Model`, for a next study with other data.

        Its entries keep the parameters' dependence, their bounds and the fixed values. Add entries
        for further parameters, and drop or replace any. Using it on the same data counts them
        twice.
        """
        from lookalike.results.as_prior import as_prior

        return as_prior(self)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """As many equally weighted draws as there are particles, in random order."""
        rng = generator(self.seed, Purpose.ANALYSIS)
        order = np.argsort(points_of(self)[:, 0], kind="stable")
        chosen = order[resample(self.weights[order], len(order), rng)]
        return self.particles.iloc[rng.permutation(chosen)].reset_index(drop=True)

    def __getitem__(self, name: str) -> Array:
        """One parameter's equally weighted draws: (draws, size) for a vector."""
        members = parameters_of(self).members
        if name in self.particles:
            return np.asarray(self.draws[name])
        if name not in members:
            raise KeyError(f"No parameter {name!r} was inferred. {suggest(name, members)}")
        return np.asarray(self.draws[members[name].columns])

    def summary(self) -> pd.DataFrame:
        """Each parameter's weighted `mean`, `sd`, `2.5%`, `50%` and `97.5%`.

        A `Choice` has a row ``name = label`` for each label, whose `mean` is its probability.
        """
        parameters, points = parameters_of(self), points_of(self)
        mean, covariance = weighted_moments(points, self.weights)
        rows: dict[str, list[Any]] = {}
        for at, (name, owner) in enumerate(zip(parameters.names, parameters.owners, strict=True)):
            if owner.labels:
                shares = pd.Series(self.weights).groupby(self.particles[name].array, observed=False)
                rows |= {
                    f"{name} = {label}": [p, *[np.nan] * 4] for label, p in shares.sum().items()
                }
            else:
                quantiles = weighted_quantiles(points[:, at], self.weights, [0.025, 0.5, 0.975])
                rows[name] = [mean[at], np.sqrt(covariance[at, at]), *quantiles]
        columns = ["mean", "sd", "2.5%", "50%", "97.5%"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")

    def sensitivity(self) -> pd.DataFrame:
        """A row for each parameter: how far it rests on the data, and how far on its prior.

        `contraction` is one less the posterior variance of its normal score under its marginal
        prior: 0 if the data say nothing, and 1 if they fix it. `prior`, `likelihood` and
        `diagnosis` are those of power-scaling, as in ArviZ's ``psense_summary``. Where the
        posterior lacks the values for one, it is NaN, and a message says so.
        """
        from lookalike.results.sensitivity import sensitivity

        return sensitivity(self)

    def combinations(self) -> pd.DataFrame:
        """A row for each direction among the parameters, the best determined first.

        It has a column of weights for each parameter, the direction's `contraction`, and a
        `formula` such as ``k5 * speed``. Weights are exponents where a prior is positive and spans
        a decade or more, unless it is uniform and the data fix a sum; the formula shows which.
        """
        from lookalike.results.combinations import combinations

        return combinations(self)

    def at_generation(self, number: int) -> "Posterior":
        """The posterior as it stood after a generation or round.

        Parameters
        ----------
        number
            Which one, counting from 1.
        """
        populations = self._provenance.populations
        if whole_number("number", number) > len(populations):
            raise InputError(f"There are only {len(populations)} generations, not {number}.")
        population, history = populations[number - 1], self.generations.iloc[:number]
        earlier = replace(self._provenance, populations=populations[:number], archive={}, runs=None)
        if number < len(populations):
            earlier.error = earlier.learners = earlier.misfit = None
            earlier.log_prior = earlier.log_likelihood = None
        return replace(
            self,
            particles=parameters_of(self).frame(population.points),
            weights=population.weights,
            generations=history,
            simulations=int(history["simulations"].sum()),
            fit_check=None,
            _provenance=earlier,
        )

    def predict(
        self,
        n: int = 100,
        *,
        model: Model | None = None,
        observed: Any = None,
        **options: "Unpack[RunOptions]",
    ) -> list[Any]:
        """Data sets, each simulated afresh at a posterior draw. For a forecast, which goes on from
        the observed values, use `infer_hidden`.

        Parameters
        ----------
        n
            How many.
        model
            The model that was fitted. Only a loaded posterior needs it.
        observed
            A data set with another size or other covariates, to predict for those.
        **options
            The run options, such as ``rng`` and ``workers``.
        """
        from lookalike.execution.prediction import predict

        return predict(self, n, model, observed, options)

    def plot(self, kind: str = "marginals", parameters: Any = None) -> "Figure":
        """A figure. A parameter whose prior spans decades gets a logarithmic axis.

        Parameters
        ----------
        kind
            ``"marginals"``, ``"forest"``, ``"pairs"``, ``"evolution"``, ``"history"`` or ``"fit"``.
        parameters
            A name, or a list of those to show. By default it is all that fit. Of many, the pairs
            are the most dependent, and the marginals are one overview.
        """
        from lookalike.report.plots import plot

        return plot(self, kind, parameters)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write the posterior's evolution over the generations as an animated GIF.

        Parameters
        ----------
        path
            Where to write it.
        """
        from lookalike.report.plots import animate

        animate(self, path)

    def report(self, path: str | os.PathLike[str], *, check: bool = True) -> None:
        """Write one self-contained HTML file.

        Parameters
        ----------
        path
            Where to write it.
        check
            Whether to run `check_fit` first, which simulates, if the fit has not been checked and
            the model is at hand.
        """
        from lookalike.report.page import write_report

        write_report(self, path, check)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `load` and ArviZ read.

        Parameters
        ----------
        path
            Where to write it.
        """
        from lookalike.storage.layout import save_posterior

        save_posterior(self, path)

    def to_arviz(self, *, predict: bool = True) -> Any:
        """An `xarray.DataTree` in ArviZ's layout, with the draws in its `posterior` group.

        Parameters
        ----------
        predict
            Its `posterior_predictive` group comes from the fit check. Without one, this says
            whether to simulate 10 to 100 data sets for it, if the model is at hand.
        """
        from lookalike.diagnostics.predictive import tree_with_predictions

        return tree_with_predictions(self, predict)

    def __getstate__(self) -> dict[str, Any]:
        state = stored_names.POSTERIOR.state(self) | {"_model": None}  # Few models survive it.
        return {name: value for name, value in state.items() if name != "runs"}

    def __repr__(self) -> str:
        table = rounded_summary(self.summary(), self.error).to_string()
        return "\n".join([self._headline(), table, *map(printable, self._notes())])

    def _repr_html_(self) -> str:
        lines = [f"<p>{html.escape(line)}</p>" for line in (self._headline(), *self._notes())]
        return "".join(
            [lines[0], rounded_summary(self.summary(), self.error).to_html(), *lines[1:]]
        )

    def _headline(self) -> str:
        if not self.simulations:
            return "Exact posterior"
        state = "" if self.complete else f", incomplete ({self.stopped_because})"
        title = "Robust posterior" if self.settings.get("robust") else "Posterior"
        return printable(
            f"{title} by {self.method}{state}: {self.simulations:,} simulations, effective "
            f"sample size {self.ess:,.0f}, seed {self.seed}"
        )

    def _notes(self) -> list[str]:
        from lookalike.results.determined import determined_notes

        notes = [f"Note: {note}" for note in (*self._provenance.notes, *determined_notes(self))]
        if self.error.notna().any():
            weights = self.learners["weight"]
            shares = " and ".join(
                f"{name} ({share:.0%})" for name, share in weights[weights > 0].items()
            )
            notes.insert(
                0,
                f"Learned by {shares}. The error estimates the distance from the exact posterior, "
                "in sds.",
            )
        if self.structure:
            notes.insert(0, f"The data were read as {self.structure}.")
        notes += [f"Warning: {warning}" for warning in warnings_of(self)]
        if len(self.classifier_wins) > 1:
            total = sum(self.classifier_wins.values())
            ranked = sorted(self.classifier_wins.items(), key=lambda item: -item[1])
            shares = ", ".join(f"{name} {wins / total:.0%}" for name, wins in ranked if wins)
            notes.insert(0, f"Winning classifiers: {shares}")
        return [*notes, self.fit_check.verdict] if self.fit_check else notes


# The package's own view of a posterior. These are functions so that they are not public attributes.


def provenance_of(posterior: Posterior) -> Provenance:
    """What plots, the report and a continued run need."""
    return posterior._provenance  # noqa: SLF001


def warnings_of(posterior: Posterior) -> list[str]:
    """Its warnings as they are shown: once the fit is checked, none advises a check."""
    if posterior.fit_check is None:
        return list(posterior.warnings)
    return [
        each.replace(CHECK_THE_FIT, "See the fit check for the features that differ")
        for each in posterior.warnings
    ]


def parameters_of(posterior: Posterior) -> Parameters:
    """What its columns stand for."""
    records, particles = provenance_of(posterior).parameters, posterior.particles
    if records is not None and (found := Parameters.from_plain(records)).names == tuple(particles):
        return found
    return Parameters.of_scalars(particles.columns, [k.kind == "i" for k in particles.dtypes])


def points_of(posterior: Posterior) -> Array:
    """Its particles (n, d) as floats."""
    return parameters_of(posterior).points(posterior.particles)


def model_of(posterior: Posterior) -> Model | None:
    """The model that was fitted, unless the posterior has been loaded or unpickled."""
    return posterior._model  # noqa: SLF001


def is_model_of_one_group(posterior: Posterior, model: Model) -> bool:
    """Whether `infer_groups` fitted this model, and made vectors over the groups of its scalars."""
    fitted, prior = parameters_of(posterior).members, prior_of(model)
    return (
        posterior.method == "infer_groups"
        and set(prior.names) != set(posterior.particles)
        and set(prior.parameters.members) == set(fitted)
        and all(each.size in (None, fitted[each.name].size) for each in prior.parameters)
    )


def attach_model(posterior: Posterior, model: Model) -> Posterior:
    """The posterior with the model that it was fitted with, or an error if it is another one."""
    if is_model_of_one_group(posterior, model):
        raise InputError(
            "The posterior is of all the groups, and the model simulates one. Put the shared "
            "parameters and one group's own from posterior.sample(n) in a table with the model's "
            "names, and give that to run_simulations."
        )
    if set(prior_of(model).names) != set(posterior.particles):
        raise InputError(
            f"The posterior is of {list(posterior.particles)} but the model's parameters are "
            f"{list(prior_of(model).names)}. Pass the model that was fitted."
        )
    return replace(posterior, _model=model)
