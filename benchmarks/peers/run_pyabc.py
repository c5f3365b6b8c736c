"""pyABC's SMC with its defaults and 200 particles. It finishes its last generation, over budget."""

import tempfile

import numpy as np
import pyabc
from scipy import special
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from benchmarks.peers.protocol import Job
from benchmarks.simulators import COMPARISONS

# These are sufficient for the choice of model, which a user's would seldom be.
SUFFICIENT = {
    "counts": lambda y: np.array([y.mean(), special.gammaln(y + 1).mean()]),
    "three-families": lambda y: np.array([np.log(y.mean()), np.log(y).mean(), np.log(y).std()]),
    "nested": lambda y: np.array([y.mean()]),
}


def lda_accuracy(x, y):
    rows, labels = np.r_[x["data"], y["data"]][:, None], np.repeat([0, 1], len(x["data"]))
    return cross_val_score(LinearDiscriminantAnalysis(), rows, labels, cv=5).mean()


def run(job, simulators, priors, reduce, distance=None):
    def model(simulator, names):
        return lambda point: {"data": reduce(simulator(*(point[name] for name in names)))}

    sampler = pyabc.ABCSMC(
        list(map(model, simulators, priors)),
        [pyabc.Distribution(**{n: pyabc.RV(*law) for n, law in p.items()}) for p in priors],
        distance or pyabc.AdaptivePNormDistance(p=2, scale_function=pyabc.distance.mad),
        population_size=200,
        sampler=pyabc.SingleCoreSampler(),
    )
    sampler.new(f"sqlite:///{folder}/run.db", {"data": reduce(job.observed)})
    return sampler.run(max_total_nr_simulations=job.budget)


def choose(job):
    def counted(simulator):
        def simulate(*point):
            job.simulations += 1
            return simulator(job.rng, *point, len(job.observed))

        return simulate

    simulators, priors = zip(*COMPARISONS[job.case].values(), strict=True)
    history = run(job, list(map(counted, simulators)), priors, SUFFICIENT[job.case])
    shares = history.get_model_probabilities(history.max_t)["p"]
    job.finish(probabilities=shares.reindex(range(len(priors)), fill_value=0))


def fit(job):
    settings = (np.asarray, lda_accuracy) if job.variant == "lda" else (job.summaries,)
    points, weights = run(job, [job.simulate], [job.prior], *settings).get_distribution()
    job.finish(points=points[list(job.prior)], weights=weights)


with tempfile.TemporaryDirectory() as folder:
    job = Job()
    (choose if job.case in COMPARISONS else fit)(job)
