"""BayesFlow's basic workflow on JAX: a recurrent summary network and a coupling flow, offline."""

import os

import numpy as np

from benchmarks.peers.protocol import Job

EPOCHS, BATCH, DRAWS = 50, 64, 2000

os.environ["KERAS_BACKEND"] = "jax"
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # JAX has no setting for one thread.
import bayesflow as bf  # noqa: E402
import keras  # noqa: E402

job = Job()
keras.utils.set_random_seed(job.seed)
low, high = np.array(job.request["bounds"])
adapter = (
    bf.Adapter()
    .to_array()
    .constrain("theta", lower=low, upper=high)
    .convert_dtype("float64", "float32")
    .rename("theta", "inference_variables")
    .rename("x", "summary_variables")
)
workflow = bf.BasicWorkflow(
    adapter=adapter,
    inference_network=bf.networks.CouplingFlow(),
    summary_network=bf.networks.TimeSeriesNetwork(),
)
table = {name: each.astype(float) for name, each in np.load(job.request["table"]).items()}
workflow.fit_offline(table, epochs=EPOCHS, batch_size=BATCH, verbose=0)
draws = workflow.sample(num_samples=DRAWS, conditions={"x": job.observed})["theta"]
job.finish(posteriors=draws, seconds=job.cpu_seconds, simulations=job.budget)
