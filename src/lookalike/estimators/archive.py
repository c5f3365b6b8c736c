"""Every simulation of a run, with the proposal that it came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.proposal import Proposal
from lookalike.numerics.mixtures import log_sum_exp
from lookalike.numerics.smc import log_normal
from lookalike.support import stored_names
from lookalike.support.arrays import TINY, Array

_MAX_IN_DOUBLE_PRECISION = 200  # Values of a data set. More would cost too much memory.


@dataclass(frozen=True)
class Reading:
    """A further way to read a `part` of the data, as a `kind`, beside its structure. It has a range
    of the archive's `summaries`, and perhaps gives that part's values or conditionals. One that
    `orders_pieces` reads the rows of an object, such as points, as a sequence."""

    part: int
    kind: str
    summaries: range
    has_values: bool
    has_conditionals: bool
    orders_pieces: bool = False


@dataclass(frozen=True)
class Archive:
    """The simulations that did not fail, and the normal-space parameters of those that `failed`.

    Attributes
    ----------
    z
        Their normal-space parameters (n, d).
    summaries
        Their summaries less the observed ones (n, p).
    values
        Where a data set is a vector of fixed length: that less the `observed_values`, (n, r).
    proposals, draws
        Each round's proposal, and its weight in the mixture of all rounds: the number of
        simulations, over the share of the proposal that the constraint allows.
    conditionals
        What the factorised likelihood learns from, of the latest simulations.
    curves
        If the values are the data's own, the numbers (2, r) of each one's channel and curve.
    readings
        Those that are yet to be weighed, or have been kept. See `estimators.readings`.
    """

    z: Array
    summaries: Array
    values: Array
    observed_values: Array
    failed: Array
    proposals: tuple[Proposal, ...] = ()
    draws: tuple[float, ...] = ()
    conditionals: Conditionals = field(default_factory=Conditionals)
    readings: tuple[Reading, ...] = ()
    curves: Array | None = None

    @classmethod
    def empty(
        cls,
        parameters: int,
        summaries: int,
        observed_values: Array,
        conditionals: Conditionals | None = None,
    ) -> "Archive":
        """Before the first round, for so many parameters and summaries."""
        precision = float if len(observed_values) <= _MAX_IN_DOUBLE_PRECISION else np.float32
        z, values = np.empty((0, parameters)), np.empty((0, len(observed_values)), precision)
        none = np.empty((0, summaries), np.float32)
        return cls(z, none, values, observed_values, z, conditionals=conditionals or Conditionals())

    def extended(self, proposal: Proposal, allowed: float, z: Array, reduced: Array) -> "Archive":
        """With one more round, of whose proposal the constraint `allowed` this share.

        A row of `reduced` has a simulation's summaries, values and conditionals, or NaN if it
        failed. Once a simulation has had no values, as when it has another length, none are kept.
        """
        good, start = ~np.isnan(reduced[:, 0]), self.summaries.shape[1]
        values = reduced[good, start : start + self.values.shape[1]]
        width = 0 if np.isnan(values).any() else values.shape[1]
        conditionals = self.conditionals_in(reduced)[good]
        return Archive(
            np.vstack([self.z, z[good]]),
            np.vstack([self.summaries, reduced[good, :start]], dtype=np.float32),
            np.vstack([self.values[:, :width], values[:, :width]], dtype=self.values.dtype),
            self.observed_values,
            np.vstack([self.failed, z[~good]]),
            (*self.proposals, proposal),
            (*self.draws, len(z) / allowed),
            self.conditionals.extended(conditionals, len(self.z)),
            self.readings,
            self.curves,
        )

    def conditionals_in(self, reduced: Array) -> Array:
        """The columns of reduced simulations (n, width) that hold their conditionals."""
        return reduced[:, self.summaries.shape[1] + len(self.observed_values) :]

    @property
    def has_vector(self) -> bool:
        """Whether each data set is kept as a vector of fixed length."""
        return bool(self.values.shape[1])

    def around(self, proposal: Proposal) -> "Archive":
        """As if a last round had drawn nothing from this proposal, so that fits are local to it."""
        return replace(self, proposals=(*self.proposals, proposal), draws=(*self.draws, TINY))

    def summaries_alone(self) -> "Archive":
        """Without the values and the conditionals."""
        return replace(self, values=self.values[:, :0], conditionals=Conditionals())

    def subset(self, kept: Array) -> "Archive":
        """Some of the simulations, by their summaries alone."""
        parts = {name: getattr(self, name)[kept] for name in ("z", "summaries")}
        return replace(self.summaries_alone(), **parts, values=self.values[kept, :0])

    def log_density(self, z: Array) -> Array:
        """ln of the mixture of all rounds' proposals at z (n, d), up to a constant."""
        rounds = zip(self.proposals, self.draws, strict=True)
        return log_sum_exp(np.array([np.log(n) + each.log_density(z) for each, n in rounds]))

    def log_weights(self, z: Array) -> Array:
        """ln(prior / that mixture), up to a constant (Veach and Guibas 1995)."""
        return np.asarray(log_normal(z) - self.log_density(z))

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays by name."""
        arrays = stored_names.ARCHIVE.stored(self)
        for number, proposal in enumerate(self.proposals, 1):
            arrays |= proposal.to_arrays(f"round{number}_")
        return arrays | {"draws": np.array(self.draws)} | self.conditionals.to_arrays()

    def restored(self, arrays: dict[str, Array]) -> "Archive":
        """The archive that `to_arrays` gave, with this one's readings and blocks."""
        draws = tuple(arrays["draws"].tolist())
        proposals = (Proposal.from_arrays(arrays, f"round{at + 1}_") for at in range(len(draws)))
        return replace(
            self,
            **stored_names.ARCHIVE.fields_among(arrays),
            proposals=tuple(proposals),
            draws=draws,
            conditionals=self.conditionals.restored(arrays),
        )
