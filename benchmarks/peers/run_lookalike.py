"""Our side, with its defaults. A small run comes first, since times leave out imports."""

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.comparisons import PROBLEMS
from benchmarks.diffusion import diffusion_model
from benchmarks.mechanistic.problems import PROBLEMS as MECHANISTIC
from benchmarks.peers.protocol import Job
from benchmarks.sequences.problems import CASES as SEQUENCES
from benchmarks.structures.problems import CASES as STRUCTURES
from benchmarks.structures.tables import timed_fit
from benchmarks.tasks import TASKS

TRIALS_A_SIMULATION = 10

job = Job()
options = {"rng": job.seed, "progress": False}
la.infer(CASES["cauchy"].model, CASES["cauchy"].observed(0), simulations=200, **options)
job.simulations = job.budget
job.start()
if job.variant == "compare":
    result = la.compare(PROBLEMS[job.case].models, job.observed, simulations=job.budget, **options)
    job.finish(probabilities=result.probabilities)
elif job.variant == "train":
    like, count = job.observed[0, :TRIALS_A_SIMULATION], job.budget // TRIALS_A_SIMULATION
    estimator, seconds = (
        la.train(diffusion_model(), like, simulations=count, **options),
        job.seconds,
    )
    fits = [estimator.infer(rows, rng=job.seed) for rows in job.observed]
    job.finish(posteriors=[(fit.particles, fit.weights) for fit in fits], seconds=seconds)
elif job.request["kind"] == "mechanistic":
    problem = MECHANISTIC[job.case](job.seed, job.request["folder"])
    posterior = la.infer(problem.model, problem.observed, simulations=job.budget, **options)
    job.finish(points=posterior.sample(4000, rng=0))
elif job.request["kind"] == "structured":
    case = (SEQUENCES | STRUCTURES)[job.case]
    timed_fit(case.model, case.observed(0), 0, 100)
    fits = [timed_fit(case.model, case.observed(at), at) for at in range(len(job.observed))]
    seconds = sum(each for _, each in fits) / len(fits)
    job.finish(posteriors=[fit.sample(2000, rng=0) for fit, _ in fits], seconds=seconds)
else:
    model = (CASES.get(job.case) or TASKS[job.case]).model
    posterior = la.infer(model, job.observed, simulations=job.budget, **options)
    job.finish(points=posterior.sample(4000, rng=0))
