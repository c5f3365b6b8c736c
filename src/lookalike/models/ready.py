"""What a ready model adds to a `Model`: the format of its data, and perhaps a likelihood."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lookalike.model import Model, checked_for
from lookalike.models.formats import DataFormat, refuse_rows
from lookalike.models.quadrature import exact_posterior
from lookalike.results.posterior import Posterior
from lookalike.support.arrays import Array


class ReadyModel(Model):
    """A `Model` that knows what its `data` look like: by default, one column of numbers."""

    def __init__(
        self,
        simulator: Callable[..., Any],
        prior: Mapping[str, Any],
        *,
        data: DataFormat | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(simulator, prior, **settings)
        self._format = data or DataFormat()


class TractableModel(ReadyModel):
    """A ready model against which a sampler can be checked.

    `log_likelihood` takes the data, and an array (n,) for each parameter. It may leave out a
    constant.
    """

    def __init__(
        self,
        simulator: Callable[..., Any],
        prior: Mapping[str, Any],
        *,
        log_likelihood: Callable[..., Array],
        **settings: Any,
    ) -> None:
        super().__init__(simulator, prior, **settings)
        self._log_likelihood = log_likelihood

    def exact_posterior(self, observed: Any) -> Posterior:
        """The posterior from the likelihood and this model's prior, by quadrature.

        Parameters
        ----------
        observed
            The data, as `infer` takes them.
        """
        data = self._format.numbers(observed)
        refuse_rows(~np.isfinite(data).reshape(len(data), -1).all(axis=1), "be finite")
        return exact_posterior(self, observed, lambda **at: self._log_likelihood(data, **at))


def format_of(model: Model) -> DataFormat | None:
    """The format of a ready model's data, and None for any other model."""
    return model._format if isinstance(model, ReadyModel) else None  # noqa: SLF001


@checked_for.register
def _(model: ReadyModel, observed: Any) -> Model:
    if data := format_of(model):
        data.numbers(observed)
    return model
