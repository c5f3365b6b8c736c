"""ELFI's SMC and BOLFI, on the distance between summaries that are scaled by their prior spread.

SMC has 200 particles and median thresholds. ELFI's regression adjustment is left out because it
does not take SMC's weights. The simulations that set BOLFI's scales are not counted against it.
"""

import elfi
import numpy as np
from elfi.examples import daycare
from scipy import special, stats

from benchmarks.peers.protocol import Job


def distance_node(job, laws):
    draws = np.transpose([law.rvs(200) for law in laws])
    pilot = [job.summaries(job.simulate(*draw)) for draw in draws]
    scale = np.maximum(stats.median_abs_deviation(pilot), np.std(pilot, axis=0) / 5) + 1e-3

    def simulate(*columns, batch_size, random_state):
        return np.array([job.simulate(*point) for point in np.transpose(columns)])

    def summarise(sets):
        return np.array([job.summaries(x) for x in sets]) / scale

    model = elfi.ElfiModel()
    priors = [elfi.Prior(*law, model=model, name=name) for name, law in job.prior.items()]
    data = elfi.Simulator(simulate, *priors, observed=job.observed[None], name="data")
    return elfi.Distance("euclidean", elfi.Summary(summarise, data, name="s"), name="d")


def smc(job, laws):
    sampler = elfi.SMC(distance_node(job, laws), batch_size=200, seed=job.seed)
    while job.simulations < job.budget:
        result = sampler.sample(200, quantiles=[0.5], bar=False)
    points = np.column_stack([result.samples[name] for name in job.prior])
    job.finish(points=points, weights=result.weights)


def bolfi(job, laws):
    """As in ELFI's tutorial. Importance sampling takes the place of its slower NUTS."""
    target = elfi.Operation(np.log, distance_node(job, laws), name="log_d")
    job.simulations, ends = 0, np.array([law.ppf([1e-4, 1 - 1e-4]) for law in laws])
    method = elfi.BOLFI(
        target,
        batch_size=1,
        initial_evidence=20,
        update_interval=10,
        bounds=dict(zip(job.prior, map(tuple, ends), strict=True)),
        acq_noise_var=dict(zip(job.prior, (np.ptp(ends, axis=1) / 20) ** 2, strict=True)),
        seed=job.seed,
    )
    posterior = method.fit(n_evidence=job.budget, bar=False)
    points = job.rng.uniform(*ends.T, (400_000, len(laws)))
    logs = np.concatenate([np.ravel(posterior.logpdf(part)) for part in np.split(points, 40)])
    chosen = job.rng.choice(len(points), 2000, p=special.softmax(logs))
    job.finish(points=points[chosen])


job = Job()
if job.variant == "daycare":
    job.simulations = job.budget
    for seed in range(job.budget):
        daycare.daycare(3.6, 0.6, 0.1, random_state=np.random.RandomState(seed))
    job.finish()
else:
    method = bolfi if job.variant == "BOLFI" else smc
    method(job, [getattr(stats, law)(*settings) for law, *settings in job.prior.values()])
