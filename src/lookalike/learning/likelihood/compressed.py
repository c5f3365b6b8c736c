"""The regression, on what the likelihood keeps of a long row of values.

With a hundred values and few simulations, its own regression on all of them is mostly noise.
"""

from dataclasses import replace

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import Space
from lookalike.learning.likelihood.baseline import Whitening
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.outputs import choose_outputs
from lookalike.learning.likelihood.region import Region
from lookalike.learning.regression.fit import RegressionFit
from lookalike.learning.regression.learner import Regression


class CompressedRegression:
    """The learner. Only the simulations in the likelihood's region have summaries."""

    def __init__(self, space: Space) -> None:
        self._regression, self._coordinates = Regression(space), Coordinates(space)

    def fit(self, archive: Archive, rng: np.random.Generator, *, final: bool) -> RegressionFit:
        """See `Regression`."""
        inside, c = Region.of(archive).members(archive), self._coordinates(archive.scores)[0]
        outputs = choose_outputs(archive, Whitening.of(c[inside])(c), inside, rng)
        statistics = outputs.simulated - outputs.observed.mean(axis=0)
        own = archive.statistics_alone().subset(inside)
        fit = self._regression.fit(replace(own, statistics=statistics), rng, final=final)
        places = np.zeros(len(c), int)
        places[inside] = fit.places
        return replace(fit, learner=self, places=places)
