"""The cases as the peers take them: normal-space parameters in, one flat vector out.

ES-MDA needs the simulator without its noise, and the noise's true covariance, on a scale where that
is normal. It then has nothing to say of the noise's own parameters.
"""

import numpy as np
from scipy import linalg

from benchmarks.mechanistic import curves, problems
from lookalike.model import prior_of

NOISE = ("hare_sd", "lynx_sd", "dispersion", "noise", "correlation")


class Plain:
    def __init__(self, name, seed, folder):
        self.name, self._problem = name, problems.PROBLEMS[name](seed, folder)
        self._prior = prior_of(self._problem.model)
        self.width, self.observed = len(self._prior.names), self._flat(self._problem.observed)
        self.of_signal = ~np.isin(self._prior.names, NOISE)

    def points(self, z):
        return self._prior.from_normal(np.asarray(z, float))[0]

    def simulate(self, rng, z):
        given = {"observed": self._problem.observed} if self.name == "carotenoids" else {}
        simulator = self._problem.model.simulator
        return np.array([self._flat(simulator(rng, **given, **each)) for each in self._keywords(z)])

    def means(self, z):
        rates = ({k: v for k, v in each.items() if k not in NOISE} for each in self._keywords(z))
        return np.array([self._scaled(np.ravel(self._mean(**each))) for each in rates])

    def covariance(self):
        """Of the noise at the true parameters, or near the posterior's mode for real data."""
        truth = self._prior.parameters.point(self._problem.start)
        z = self._prior.to_normal(truth[None], rng := np.random.default_rng(0))
        variances = self.simulate(rng, np.repeat(z, 1000, axis=0)).var(axis=0)
        memory = self._problem.start.get("correlation", 0.0) ** np.arange(len(variances))
        return linalg.toeplitz(memory) * np.sqrt(np.outer(variances, variances))

    def _keywords(self, z):
        return self._prior.parameters.keywords(self.points(z))

    def _mean(self, **rates):
        if self.name == "carotenoids":
            rows = problems.rows_of_carotenoids(self._problem.observed)
            return curves.carotenoids(*rows, **rates)
        if self.name == "aquifer":
            return curves.aquifer(rates["c"])
        if self.name == "cascade":
            return problems.seen_cascade(**rates)
        return getattr(curves, self.name.removeprefix("red-"))(**rates)

    def _flat(self, data):
        if isinstance(data, dict):
            return self._scaled(np.ravel(list(data.values())))
        outcomes = data.filter(["hare", "lynx", "cases", "deaths", "flow", "value"])
        return self._scaled(outcomes.to_numpy(float).ravel())

    def _scaled(self, values):
        if self.name in ("carotenoids", "aquifer"):
            return values
        # For negative binomial counts of size 20, this steadies the variance.
        if self.name == "waves":
            return np.arcsinh(np.sqrt(values / 20))
        return np.log(np.clip(np.nan_to_num(values), 1e-12, 1e12))
