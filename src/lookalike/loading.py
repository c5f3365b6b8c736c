"""`load`: any saved result."""

import os
from typing import Any

from lookalike.errors import InputError
from lookalike.model import Model
from lookalike.results.posterior import attach_model, is_model_of_one_group
from lookalike.storage import comparisons, hidden, runs
from lookalike.storage.layout import posterior_from
from lookalike.storage.saved import damaged, read


def load(path: str | os.PathLike[str], *, model: Model | None = None) -> Any:
    """Read what the `save` of a result wrote. This runs no code, as a file holds none.

    Parameters
    ----------
    path
        The file of a posterior, a comparison, an estimator, `Hidden` or `Simulations`.
    model
        An estimator needs the model that it was trained for, and refuses any other. For a
        posterior, it lets `predict` and `report` simulate.
    """
    if model is not None and not isinstance(model, Model):
        raise InputError("model must be the Model that the result was made with.")
    kind, content = read(path)
    try:
        if kind == comparisons.KIND:
            return comparisons.comparison_from(content)
        if kind == hidden.KIND:
            return hidden.hidden_from(content)
        if kind == runs.KIND:
            return runs.runs_from(content)
        if kind == "estimator":
            from lookalike.inference.amortised.saving import estimator_for, training_from

            return estimator_for(training_from(content), model)
        posterior = posterior_from(content)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from error
    if model is None or is_model_of_one_group(posterior, model):
        return posterior
    return attach_model(posterior, model)
