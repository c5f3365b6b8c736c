"""One round of sbi's neural posterior estimation, with a permutation-invariant embedding.

Counts enter as they are. Other data pass through asinh, or heavy tails ruin the standardisation.
"""

import numpy as np
import torch
from sbi.inference import NPE
from sbi.neural_nets import posterior_nn
from sbi.neural_nets.embedding_nets import FCEmbedding, PermutationInvariantEmbedding
from sbi.utils import process_prior

from benchmarks.peers.protocol import Task


def distribution(law, *settings):
    if law == "gamma":
        return torch.distributions.Gamma(torch.tensor([1.0 * settings[0]]), 1 / settings[2])
    return torch.distributions.Uniform(torch.tensor([1.0 * settings[0]]), 1.0 * sum(settings))


def as_input(data_sets):
    values = np.arcsinh(data_sets) if (task.observed % 1).any() else np.array(data_sets)
    return torch.tensor(values, dtype=torch.float32)[..., None]


task = Task()
torch.manual_seed(task.seed)
torch.set_num_threads(1)
laws = [distribution(*law) for law in task.prior.values()]
prior = process_prior(laws if len(laws) > 1 else laws[0])[0]
theta = prior.sample((task.budget,))
data = as_input([task.simulate(*point) for point in theta.double().numpy()])
rows = FCEmbedding(input_dim=1, output_dim=20, num_hiddens=20)
embedding = PermutationInvariantEmbedding(rows, trial_net_output_dim=20, aggregation_fn="mean")
network = posterior_nn("maf", embedding_net=embedding, z_score_x="structured")
inference = NPE(prior, network, show_progress_bars=False, tracker=None)
inference.append_simulations(theta, data).train()
draws = inference.build_posterior().sample(
    (4000,), x=as_input([task.observed]), show_progress_bars=False
)
task.finish(draws, np.ones(4000))
