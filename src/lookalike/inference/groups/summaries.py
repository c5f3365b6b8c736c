"""Groups that are networks, maps, points, genotypes or trees, by a few learned summaries.

Such a group's values have no law each. Its kinds' summaries are regressed on the parameters, as in
Fearnhead and Prangle (2012), and the likelihood is of those predictions, given the group's size.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lookalike.data.kept_conditionals import PartConditionals
from lookalike.data.kind import Kind
from lookalike.data.subsampling import origin_of
from lookalike.estimators.likelihood.reduction import learned_summaries
from lookalike.factors.factorisation import Block, Factorisation
from lookalike.numerics.scaling import standardised
from lookalike.support.arrays import TINY, Array

_MAX_GIVEN = 3  # Summaries that the design sets, such as the number of nodes.
_FOLDS = 4


def as_one_row(main: Kind, kinds: list[Kind]) -> PartConditionals:
    """Conditionals that are all the summaries of a part with this `main` structure. Of its other
    `kinds`, those that depend on the order of its table are left out."""
    used = [k for k in kinds if k.arrangement.is_structure or not k.arrangement.is_ordered]
    names = ["number of values", *(name for kind in used for name in kind.summary_names)]
    factorisation = Factorisation(
        partial(_summaries, used),
        names,
        repeats=False,
        includes_count=True,
        plural=f"the kind {main.name!r}",
    )
    observed = factorisation.conditionals(main.part.observed)
    return PartConditionals(main, factorisation, origin_of(observed))


def _summaries(kinds: list[Kind], table: Array) -> Array:
    summaries = [kind.summaries(table) for kind in kinds]
    return np.concatenate([[np.isfinite(table).sum()], *summaries])[None, None]


def condensed(
    simulated: Array, observed: Array, block: Block, c: Array
) -> tuple[Array, Array, Block]:
    """The summaries of simulations (k, 1, 1, p) at whitened c (k, d), and those of the groups, as a
    few given columns and at most d learned ones; and their new description."""
    count, x = len(c), np.vstack([simulated[:, 0, 0], observed[:, 0, 0]], dtype=float)
    varying = np.ptp(x[:count], axis=0) > 0
    given = x[:, varying & block.given][:, :_MAX_GIVEN]
    random = x[:, varying & ~block.given]
    random = standardised(random - np.median(random[:count], axis=0))
    # What a summary says depends on the size, so each has a slope in that.
    sizes = ((given - given.mean(axis=0)) / (given.std(axis=0) + TINY))[:, :1]
    terms = np.hstack([random, sizes, sizes**2, *(random * size[:, None] for size in sizes.T)])
    learned = learned_summaries(terms, c, np.arange(len(x)) % _FOLDS)
    columns = np.hstack([given, learned]).astype(np.float32)[:, None, None]
    mask = np.arange(columns.shape[3]) < given.shape[1]
    return columns[:count], columns[count:], replace(block, given=mask)
