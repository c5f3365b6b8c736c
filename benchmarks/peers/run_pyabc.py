"""pyABC's SMC with its defaults and 200 particles. It finishes its last generation, over budget."""

import tempfile

import numpy as np
import pyabc
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from benchmarks.peers.protocol import Task


def wasserstein(x, y):
    return np.abs(np.sort(x["data"]) - np.sort(y["data"])).mean()


def lda_accuracy(x, y):
    rows, labels = np.r_[x["data"], y["data"]][:, None], np.repeat([0, 1], len(x["data"]))
    return cross_val_score(LinearDiscriminantAnalysis(), rows, labels, cv=5).mean()


task = Task()
names = list(task.prior)
reduce = task.summaries if task.variant == "summaries" else np.asarray
distances = {"wasserstein": wasserstein, "lda": lda_accuracy}
sampler = pyabc.ABCSMC(
    lambda point: {"data": reduce(task.simulate(*(point[name] for name in names)))},
    pyabc.Distribution(**{name: pyabc.RV(*law) for name, law in task.prior.items()}),
    distances.get(task.variant)
    or pyabc.AdaptivePNormDistance(p=2, scale_function=pyabc.distance.mad),
    population_size=200,
    sampler=pyabc.SingleCoreSampler(),
)
with tempfile.TemporaryDirectory() as folder:
    sampler.new(f"sqlite:///{folder}/run.db", {"data": reduce(task.observed)})
    points, weights = sampler.run(max_total_nr_simulations=task.budget).get_distribution()
    task.finish(points[names], weights)
