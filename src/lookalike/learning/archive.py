"""Every simulation of a run, with the proposal that it came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from lookalike.learning.kept import KeptRows
from lookalike.learning.proposal import KernelProposal, Proposal, proposal_arrays, proposal_from
from lookalike.support.arrays import Array

_MOST_IN_DOUBLE_PRECISION = 200  # Values of a data set; more would cost too much memory.
_PARTS = ("scores", "statistics", "values", "observed_values", "failed")


@dataclass(frozen=True)
class Archive:
    """Normal scores (n, d), statistics (n, p) and values (n, r) of the simulations that did not
    fail, and the scores of those that `failed`.

    The values are those of a data set that is one row, less the `observed_values` (r,); other data
    have none. `draws[k]` is round k's number of simulations over the share of its proposal that
    the constraint allows: the weight of that proposal in the mixture of all rounds. The latest
    simulations also have their `rows`.
    """

    scores: Array
    statistics: Array
    values: Array
    observed_values: Array
    failed: Array
    proposals: tuple[Proposal, ...]
    draws: tuple[float, ...]
    rows: KeptRows = field(default_factory=KeptRows)

    @classmethod
    def empty(
        cls, width: int, statistics: int, observed_values: Array, rows: KeptRows | None = None
    ) -> "Archive":
        """Before the first round."""
        precision = float if len(observed_values) <= _MOST_IN_DOUBLE_PRECISION else np.float32
        scores, values = np.empty((0, width)), np.empty((0, len(observed_values)), precision)
        none = np.empty((0, statistics), np.float32)
        return cls(scores, none, values, observed_values, scores, (), (), rows or KeptRows())

    def extended(
        self, proposal: Proposal, allowed: float, scores: Array, measured: Array
    ) -> "Archive":
        """With one more round. `measured` has the statistics, the values and the rows, or NaN.

        Once a simulation has had no values, as when it has another number of rows, none are kept.
        """
        good, count = ~np.isnan(measured[:, 0]), self.statistics.shape[1]
        values = measured[good, count : count + self.values.shape[1]]
        width = 0 if np.isnan(values).any() else values.shape[1]
        return Archive(
            np.vstack([self.scores, scores[good]]),
            np.vstack([self.statistics, measured[good, :count]], dtype=np.float32),
            np.vstack([self.values[:, :width], values[:, :width]], dtype=self.values.dtype),
            self.observed_values,
            np.vstack([self.failed, scores[~good]]),
            (*self.proposals, proposal),
            (*self.draws, len(scores) / allowed),
            self.rows.extended(
                measured[good, count + len(self.observed_values) :], len(self.scores)
            ),
        )

    def subset(self, kept: Array, failed: Array | slice = slice(None)) -> "Archive":
        """Some of the simulations, chosen without regard to their parameters or data."""
        parts = {name: getattr(self, name)[kept] for name in ("scores", "statistics", "values")}
        rows = self.rows.subset(np.arange(len(self.scores))[kept])
        return replace(self, **parts, failed=self.failed[failed], rows=rows)

    def statistics_alone(self) -> "Archive":
        """Without the values and the rows."""
        return replace(self, values=self.values[:, :0], rows=KeptRows())

    def log_density(self, scores: Array) -> Array:
        """ln of the mixture of all rounds' proposals at scores (n, d), up to a constant."""
        rounds = zip(self.proposals, self.draws, strict=True)
        return np.asarray(
            np.logaddexp.reduce([np.log(n) + each.log_density(scores) for each, n in rounds])
        )

    def log_weights(self, scores: Array) -> Array:
        """ln(prior / that mixture), up to a constant."""
        return np.asarray(-(scores**2).sum(axis=1) / 2 - self.log_density(scores))

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays by name."""
        arrays = {name: getattr(self, name) for name in _PARTS} | {"draws": np.array(self.draws)}
        for number, proposal in enumerate(self.proposals, 1):
            arrays |= {f"round{number}_{k}": v for k, v in proposal_arrays(proposal).items()}
        return arrays | self.rows.to_arrays()

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Archive":
        """The inverse of `to_arrays`. It also takes the arrays of format version 1."""
        draws = tuple(arrays["draws"].tolist())
        if "values" in arrays:
            proposals = (proposal_from(arrays, f"round{n + 1}_") for n in range(len(draws)))
            parts = {name: arrays[name] for name in _PARTS}
            rows = KeptRows.from_arrays(arrays)
            return cls(**parts, proposals=tuple(proposals), draws=draws, rows=rows)
        scores, ends = arrays["scores"], np.cumsum(arrays["modes"])[:-1]
        pieces = (np.split(arrays[part], ends) for part in ("shares", "centres", "roots"))
        kernels = tuple(map(KernelProposal, *pieces))
        return cls(
            scores, arrays["statistics"], scores[:, :0], np.empty(0), scores[:0], kernels, draws
        )
