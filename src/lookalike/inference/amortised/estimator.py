"""What `train` returns."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InferenceWarning, InputError, issue
from lookalike.estimators.error import marginal_errors
from lookalike.estimators.factorised.amortised import Answer
from lookalike.estimators.interface import FACTORISED
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.robust.assessment import Assessment
from lookalike.execution.assembly import new_posterior, new_provenance, sole_learner
from lookalike.execution.isolation import isolated
from lookalike.inference.amortised.training import Reader, Training
from lookalike.inference.misfits import misfit_table, misfit_warning, robust_note
from lookalike.inference.sequential.doubts import is_inaccurate, worst_error
from lookalike.inference.sequential.infer import infer
from lookalike.inference.sequential.request import checked_flag
from lookalike.inference.tabled import past_the_runs
from lookalike.model import Model, checked_for, prior_of, space_of
from lookalike.model.simulator import read_only
from lookalike.results.posterior import Posterior
from lookalike.results.records import Population
from lookalike.support.arrays import Array, effective_size
from lookalike.support.draws import TIE_STEP, TIE_STEP_IF_CONSTRAINED
from lookalike.support.endings import stop_by_signal
from lookalike.support.streams import Purpose, generator, resolve_seed
from lookalike.support.summaries import owners

# Members share nearly all their simulations, so their mean is off by more than they differ.
_SPREAD_TO_ERROR = 1.5
_SAMPLING_ERROR = 1.2  # Over the root of the effective sample size.
_UNLIKE = (
    "The data are unlike anything that the estimator was trained on, so the posterior may be "
    "confidently wrong. The model does not fit them, or the prior or the covariates miss them."
)


class Estimator:
    """Posteriors for any data set of one model, with no more simulations. `train` makes these."""

    def __init__(self, model: Model, training: Training) -> None:
        self._model, self._training, self._space = model, training, space_of(model)
        self._reader = Reader(model.features, training)
        self._coordinates = Coordinates(self._space)
        self._provenance = new_provenance(
            model, None, generator(training.seed, Purpose.ANALYSIS, 1)
        )

    def infer(self, observed: Any, *, rng: Any = None, robust: bool = False) -> Posterior:
        """The posterior of one data set, with its `error`. It warns if the data are unlike anything
        that was trained on, or if a misfit matters.

        Parameters
        ----------
        observed
            A data set that is laid out as the one that `train` was given.
        rng
            A seed or a generator.
        robust
            As in `lookalike.infer`.
        """
        training, seed, robust = self._training, resolve_seed(rng), checked_flag(robust)
        checked_for(self._model, observed)
        if training.likelihood is None:
            runs = self._reader.runs_for(observed)
            return infer(
                self._model,
                observed,
                start=runs,
                simulations=0,
                robust=robust,
                rng=seed,
                progress=False,
            )
        generator_ = generator(seed, Purpose.LEARNING)
        tables, notes = self._reader.tables(observed, generator_)
        parts = self._reader.conditionals(tables)
        answer_for = partial(
            training.likelihood.answer,
            parts,
            self._coordinates,
            len(self._space.integers),
            generator_,
        )
        with isolated():
            answer = answer_for()
            assessment, kept = training.likelihood.assess(
                parts, answer.particles, self._coordinates, generator_, robust=robust
            )
            if robust and assessment.misfits:
                answer = answer_for(kept)
        return self._posterior(answer, assessment, observed, tables, notes, seed, robust=robust)

    def infer_each(
        self, datasets: Mapping[Any, Any] | Iterable[Any], *, rng: Any = None, robust: bool = False
    ) -> pd.DataFrame:
        """One table for many data sets: a row for each data set and parameter, with the posterior's
        summary, its `error`, and the data set's `warnings`.

        A data set that cannot be fitted has NaN, and the reason as its warning.

        Parameters
        ----------
        datasets
            A dict or list of them.
        rng
            A seed or a generator.
        robust
            As in `lookalike.infer`.
        """
        if isinstance(datasets, pd.DataFrame | str) or not hasattr(datasets, "__iter__"):
            raise InputError(
                "infer_each takes a dict or list of data sets. From a table, make one with "
                "dict(list(table.groupby(column)))."
            )
        named = list(datasets.items() if isinstance(datasets, Mapping) else enumerate(datasets))
        if not named:
            raise InputError("There are no data sets.")
        seeds = generator(resolve_seed(rng), Purpose.ANALYSIS, 4).integers(2**48, size=len(named))
        tables = [
            self._summary(data, int(seed), checked_flag(robust))
            for (_, data), seed in zip(named, seeds, strict=True)
        ]
        if doubtful := sum(bool(table["warnings"].iloc[0]) for table in tables):
            issue([f"{doubtful} of the {len(tables)} data sets have warnings: see that column."])
        keys = pd.Index([name for name, _ in named], tupleize_cols=False)
        return pd.concat(tables, keys=keys, names=["dataset", "parameter"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that ``load(path, model=model)`` reads. It holds no code and no pickle.

        Parameters
        ----------
        path
            Where to write it.
        """
        from lookalike.inference.amortised.saving import save_training

        save_training(self._training, path)

    def __getstate__(self) -> dict[str, Any]:
        from lookalike.inference.amortised.saving import training_content

        return {"_model": self._model, "_training": training_content(self._training)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from lookalike.inference.amortised.saving import unpickled

        Estimator.__init__(self, state["_model"], unpickled(state["_training"]))

    def __repr__(self) -> str:
        training = self._training
        how = "a likelihood of rows" if training.likelihood else "a fit to each data set"
        lines = [f"Estimator by {how}: {training.simulations:,} simulations, seed {training.seed}"]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in training.warnings)])

    def _summary(self, data: Any, seed: int, robust: bool) -> pd.DataFrame:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InferenceWarning)  # The table carries them.
                posterior = self.infer(data, rng=seed, robust=robust)
        except Exception as error:  # The user's own features may raise anything.
            blank = pd.DataFrame(
                np.nan, prior_of(self._model).names, ["mean", "sd", "2.5%", "50%", "97.5%", "error"]
            )
            cause = error if isinstance(error, InputError) else repr(error)
            return blank.assign(warnings=f"It could not be fitted: {cause}")
        stop_by_signal(posterior.stopped_because)
        summary = posterior.summary()
        errors = [posterior.error[name] for name in owners(summary, posterior.error)]
        return summary.assign(error=errors, warnings=" ".join(posterior.warnings))

    def _posterior(
        self,
        answer: Answer,
        assessment: Assessment,
        observed: Any,
        tables: list[Array],
        notes: list[str],
        seed: int,
        *,
        robust: bool,
    ) -> Posterior:
        prior, particles, training = prior_of(self._model), answer.particles, self._training
        errors, widening = (
            partial(marginal_errors, self._space, particles),
            assessment.widening(particles),
        )
        bias = np.max([errors(each[None]) for each in answer.biases], axis=0)
        error = np.hypot(_SPREAD_TO_ERROR * errors(answer.deviations), bias)
        table = misfit_table(assessment, partial(self._reader.named, observed, tables))
        if robust:
            particles, error = assessment.widened(particles, self._space), error / widening
            notes = [robust_note(table, widening, prior.names), *notes]
        points, weights = (
            prior.from_normal(particles.points[particles.weights > 0])[0],
            particles.weights[particles.weights > 0],
        )
        provenance = copy.copy(self._provenance)
        provenance.observed, provenance.notes = read_only(observed), tuple(notes)
        provenance.misfit = table
        provenance.populations = [Population(points, weights)]
        provenance.error = np.hypot(error, _SAMPLING_ERROR / np.sqrt(effective_size(weights)))
        provenance.learners = sole_learner(FACTORISED)
        provenance.tie_step = TIE_STEP if prior.independent else TIE_STEP_IF_CONSTRAINED
        pairs = zip(self._reader.kinds, tables, strict=True)
        provenance.structure = "; ".join(kind.describe(table) for kind, table in pairs)
        count = training.simulations
        history = pd.DataFrame({"simulations": [count], "ess": effective_size(weights)})
        settings = {"method": "train", "simulations": count, "seed of the training": training.seed}
        settings |= {"robust": True} if robust else {}
        posterior = new_posterior(
            provenance, self._model, history, settings, seed=seed, simulations=count
        )
        misfit = misfit_warning(assessment, table, widening, prior.names, doubted=False)
        unlike = _UNLIKE if answer.out_of_distribution else None
        if robust and assessment.finds_misfit and not assessment.hopeless:
            misfit, unlike = None, unlike if assessment.misfits else None
        doubt = (
            self._reader.unserved(tables)
            or (unlike if assessment.hopeless else None)
            or misfit
            or unlike
        )
        if training.points is not None:
            doubt = (
                past_the_runs(
                    training.points, points, weights, prior.parameters, ~self._space.influential
                )
                or doubt
            )
        if doubt is None and is_inaccurate(posterior):
            doubt = (
                "The estimator is unsure of these data: its error is up to "
                f"{worst_error(posterior)}. Train it on more simulations or longer data sets, or "
                "use infer."
            )
        posterior.warnings = tuple(issue([doubt]))
        return posterior
