"""ES-MDA (Emerick and Reynolds 2013) in ten steps, told the simulator's mean and its true noise."""

import numpy as np
from iterative_ensemble_smoother import ESMDA

from benchmarks.mechanistic.plain import Plain
from benchmarks.peers.protocol import Job

STEPS = 10

job = Job()
case = Plain(job.case, job.seed, job.request["folder"])
covariance = case.covariance()
job.start()
smoother = ESMDA(covariance, case.observed, alpha=STEPS, seed=job.seed)
z = job.rng.standard_normal((case.width, job.budget // STEPS))
for _ in range(STEPS):
    smoother.prepare_assimilation(Y=case.means(z.T).T)
    z = smoother.assimilate_batch(X=z)
job.finish(points=case.points(z.T), scored=np.flatnonzero(case.of_signal), simulations=job.budget)
