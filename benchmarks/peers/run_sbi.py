"""sbi's sequential estimators, in the ten rounds of Lueckmann et al. (2021); its MNLE and NPE."""

import numpy as np
import torch
from sbi.inference import MNLE, NLE, NPE
from sbi.inference.posteriors import MCMCPosteriorParameters
from sbi.neural_nets import likelihood_nn, posterior_nn
from sbi.neural_nets.embedding_nets import CNNEmbedding
from sbi.utils import BoxUniform
from scipy import special

from benchmarks.diffusion import DIFFUSION_PRIOR, trials
from benchmarks.peers.protocol import Job

ROUNDS, DRAWS = 10, 2000
QUIET = {"show_progress_bars": False}


def tensor(values):
    return torch.tensor(np.array(values), dtype=torch.float32)


def sequential(job):
    """Lognormal parameters are fitted by their logarithms."""
    (law, *_), settings = job.prior["t1"], np.array([rest for _, *rest in job.prior.values()]).T
    if law == "uniform":
        prior, natural = BoxUniform(tensor(settings[0]), tensor(settings.sum(axis=0))), np.asarray
    else:
        spreads = torch.diag(tensor(settings[0] ** 2))
        prior = torch.distributions.MultivariateNormal(tensor(np.log(settings[2])), spreads)
        natural = np.exp
    posterior, direct = prior, job.variant == "SNPE"
    inference = NPE(prior, "nsf", **QUIET) if direct else NLE(prior, "maf", **QUIET)
    for number in range(ROUNDS):
        theta = posterior.sample((job.budget // ROUNDS,), **(QUIET if number else {}))
        data = tensor([job.simulate(*point) for point in natural(theta.double().numpy())])
        inference.append_simulations(theta, data, **({"proposal": posterior} if direct else {}))
        inference.train()
        chains = MCMCPosteriorParameters(num_chains=100, warmup_steps=50, thin=5)
        posterior = inference.build_posterior(posterior_parameters=None if direct else chains)
        posterior.set_default_x(tensor(job.observed))
    job.finish(points=natural(posterior.sample((DRAWS,), **QUIET).double().numpy()))


def mechanistic(job):
    """Sequential NPE in normal space, on outputs whose scale suits their noise."""
    from benchmarks.mechanistic.plain import Plain

    case = Plain(job.case, job.seed, job.request["folder"])
    job.start()
    prior = torch.distributions.MultivariateNormal(torch.zeros(case.width), torch.eye(case.width))
    posterior, inference = prior, NPE(prior, "nsf", **QUIET)
    for number in range(ROUNDS):
        z = posterior.sample((job.budget // ROUNDS,), **(QUIET if number else {}))
        data = tensor(case.simulate(job.rng, z.numpy()))
        inference.append_simulations(z, data, proposal=posterior).train()
        posterior = inference.build_posterior().set_default_x(tensor(case.observed))
    draws = posterior.sample((DRAWS,), **QUIET).numpy()
    job.finish(points=case.points(draws), simulations=job.budget)


def mixed(job):
    """The time is the training's. Its likelihood then weighs given draws, which spares its MCMC."""
    low, high = np.array(list(DIFFUSION_PRIOR.values())).T
    theta = job.rng.uniform(low, high, (job.budget, len(low)))
    data = np.vstack([trials(job.rng, *point, 1) for point in theta])[:, ::-1]
    job.start()
    network = likelihood_nn("mnle", log_transform_x=True)
    inference = MNLE(BoxUniform(tensor(low), tensor(high)), network, **QUIET)
    inference.append_simulations(tensor(theta), tensor(data))
    estimator, seconds = inference.train(training_batch_size=1000), job.seconds
    posteriors = []
    for rows, (points, log_proposal) in zip(job.observed, job.request["proposals"], strict=True):
        at, total = tensor(points), -np.array(log_proposal)
        with torch.no_grad():
            for row in tensor(rows[:, ::-1]):
                total += estimator.log_prob(row.expand(1, len(at), 2), at)[0].numpy()
        posteriors.append((points, special.softmax(total)))
    job.finish(posteriors=posteriors, seconds=seconds, simulations=job.budget)


def amortised(job):
    """One round of NPE with a spline flow, on a field through a convolutional network."""
    table, embedding = np.load(job.request["table"]), {}
    if job.variant == "NPE-CNN":
        network = CNNEmbedding(input_shape=job.observed.shape[1:])
        embedding = {"embedding_net": network, "z_score_x": "structured"}
    job.start()
    prior = BoxUniform(*map(tensor, job.request["bounds"]))
    inference = NPE(prior, posterior_nn("nsf", **embedding), **QUIET)
    inference.append_simulations(tensor(table["theta"]), tensor(table["x"])).train()
    posterior = inference.build_posterior()
    draws = [posterior.sample((DRAWS,), x=tensor([each]), **QUIET) for each in job.observed]
    draws = [each.numpy() for each in draws]
    job.finish(posteriors=draws, seconds=job.cpu_seconds, simulations=job.budget)


job = Job()
torch.manual_seed(job.seed)
torch.set_num_threads(1)
{"diffusion": mixed, "standard": sequential, "structured": amortised, "mechanistic": mechanistic}[
    job.request["kind"]
](job)
