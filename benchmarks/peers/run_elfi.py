"""ELFI's SMC with 200 particles, halving its threshold's quantile until the budget is spent.

With summaries, each is scaled by its spread under the prior, and ELFI's linear regression
adjustment is left out because it does not take SMC's weights.
"""

import elfi
import numpy as np
from elfi.examples import daycare
from scipy import stats

from benchmarks.peers.protocol import Task


def fit(task):
    names, scale = list(task.prior), 1.0
    reduce = task.summaries if task.variant == "summaries" else np.sort
    if task.variant == "summaries":
        draws = np.transpose(
            [getattr(stats, law)(*rest).rvs(200) for law, *rest in task.prior.values()]
        )
        scale = stats.median_abs_deviation([reduce(task.simulate(*draw)) for draw in draws])

    def simulate(*columns, batch_size, random_state):
        return np.array([task.simulate(*point) for point in zip(*columns)])  # noqa: B905

    model = elfi.ElfiModel()
    priors = [elfi.Prior(*law, model=model, name=name) for name, law in task.prior.items()]
    data = elfi.Simulator(simulate, *priors, observed=task.observed[None], name="data")
    summary = elfi.Summary(lambda sets: np.array([reduce(x) for x in sets]) / scale, data, name="s")
    metric = "euclidean" if task.variant == "summaries" else "cityblock"
    sampler = elfi.SMC(elfi.Distance(metric, summary, name="d"), batch_size=200, seed=task.seed)
    while task.simulations < task.budget:
        result = sampler.sample(200, quantiles=[0.5], bar=False)
    task.finish(np.column_stack([result.samples[name] for name in names]), result.weights)


task = Task()
if task.variant == "daycare":
    task.simulations = 5
    for seed in range(task.simulations):
        daycare.daycare(3.6, 0.6, 0.1, random_state=np.random.RandomState(seed))
    task.finish()
else:
    fit(task)
