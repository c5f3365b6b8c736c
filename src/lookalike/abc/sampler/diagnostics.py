"""The reasons to doubt a result of the paper's samplers, each with what to do about it."""

import numpy as np

from lookalike.abc.sampler.pmc import Generation
from lookalike.abc.sampler.thresholds import Thresholds
from lookalike.data.order.observed import CURE
from lookalike.data.part import Part
from lookalike.data.pilot import Excerpts
from lookalike.data.recognition import Candidates
from lookalike.data.rows import Rows, column_names
from lookalike.results.posterior import Posterior, points_of, provenance_of
from lookalike.results.records import CHECK_THE_FIT
from lookalike.support.arrays import Array


def order_warning(excerpts: Excerpts, observed: Rows) -> str | None:
    """If the test by which `infer` finds the structure says that the rows are not independent."""
    candidates = Candidates([Part(observed.values, list(column_names(observed)))])
    if len(observed) == 1 or not (pilots := candidates.pilots(excerpts, near=False)):
        return None
    structure = candidates.recognise(pilots)
    if not all(kind.arrangement.is_ordered for kind in candidates.holding(structure)[0]):
        return None
    words = structure[0].in_words(candidates.holding(structure)[0], observed.values)
    return f"The simulated data are not independent rows, but {words}. {CURE}"


def row_count_warning(counts: Array, observed: int) -> str | None:
    if (counts == observed).all():
        return None
    return (
        f"The row count varies: accepted simulations have {counts.min():.0f} to "
        f"{counts.max():.0f} rows and the data {observed}. Fewer rows make J noisier, which "
        "favours small data sets. Use infer, which takes the count as evidence."
    )


def stalled_warning(history: list[Generation], log_loss: bool, schedule: Thresholds) -> str | None:
    """With the paper's rule the third threshold is at chance, unless nothing gets there."""
    threshold = history[-1].threshold
    if log_loss or isinstance(schedule.rule, tuple) or len(history) < 4 or threshold < 0.6:
        return None
    return (
        f"The last threshold is {threshold:.2f}, far above chance (0.5): the classifier still "
        f"tells the accepted simulations from the data. The model may not fit. {CHECK_THE_FIT}."
    )


def still_prior_warning(posterior: Posterior) -> str | None:
    """Names the parameters whose weighted cdf is within noise, or within 0.1, of the prior's."""
    prior_draws = provenance_of(posterior).prior_draws
    tolerance = max(0.1, 1.95 * np.sqrt(1 / posterior.ess + 1 / len(prior_draws)))
    unmoved = []
    columns = zip(posterior.particles, points_of(posterior).T, np.sort(prior_draws.T), strict=True)
    for name, values, draws in columns:
        order = np.argsort(values)
        cumulative = np.concatenate([[0], np.cumsum(posterior.weights[order])])
        ours = cumulative[np.searchsorted(values[order], draws, side="right")]
        theirs = np.searchsorted(draws, draws, side="right") / len(draws)
        if np.abs(ours - theirs).max() < min(tolerance, 0.25):
            unmoved.append(repr(name))
    if not unmoved:
        return None
    return (
        f"The posterior of {', '.join(unmoved)} is still its prior. Either the data say nothing "
        "about it, or this classifier cannot see it in these features; check_classifier tells."
    )
