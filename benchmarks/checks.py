"""The coverage of `infer`'s intervals, and how often `check_fit` flags right and wrong models."""

import argparse
import warnings

import numpy as np

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.tasks import TASKS
from benchmarks.timing import print_table

RUNS = 200
GAUSSIAN = la.Model(
    lambda rng, mean, sd, size: rng.normal(mean, sd, size), {"mean": (-10, 10), "sd": (0, 10)}
)
SHARED_EFFECT = la.Model(
    lambda rng, mu, size: rng.normal(mu + rng.normal(0, 0.5), 1, size), {"mu": (-5, 5)}
)
SOURCES = {
    "Gaussian (right)": (RUNS, lambda rng: rng.normal(1, 2, 300)),
    "gamma, shape 4": (50, lambda rng: rng.gamma(4, 1, 300)),
    "two humps, 3 sds apart": (50, lambda rng: rng.choice([-1.5, 1.5], 300) + rng.normal(size=300)),
}


def coverage(name, runs, seed, simulations, learner):
    if name == "daycare":
        model = la.models.daycare().replace(features=la.features.binary_matrices(False))
        observed, budget = model.simulate({"beta": 3.6, "Lambda": 0.6, "theta": 0.1}, rng=0), 1000
    elif name == "shared-effect":
        model, observed, budget = SHARED_EFFECT, np.zeros(100), simulations
    elif name in TASKS:
        model, budget = TASKS[name].model, 1000
        observed = model.simulate(model.sample_prior(1, rng=0).iloc[0], rng=0)
    else:
        model, observed, budget = CASES[name].model, CASES[name].observed(0), simulations
    result = la.calibrate(
        model, observed, runs=runs, simulations=budget, learner=learner, rng=seed, progress=False
    )
    for parameter, shares in result.coverage["coverage"].groupby("parameter", sort=False):
        yield (
            name,
            f"{budget:,}",
            runs,
            parameter,
            *(f"{s:.1%}" for s in shares),
            result.warned.sum(),
        )


def flagged(source, learner):
    runs, draw = SOURCES[source]
    count = 0
    for seed in range(runs):
        observed = draw(np.random.default_rng(seed))
        posterior = la.infer(
            GAUSSIAN, observed, simulations=2000, learner=learner, rng=seed, progress=False
        )
        check = la.check_fit(
            GAUSSIAN, observed, posterior, simulations=200, rng=seed, progress=False
        )
        count += check.flagged
    return source, f"{count} of {runs}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", default=["poisson", "cauchy", "mixture", "daycare", "fit"]
    )
    parser.add_argument("--runs", type=int, default=RUNS, help="prior draws for the coverage")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--simulations", type=int, default=5000, help="except for daycare and the standard tasks"
    )
    parser.add_argument("--learner", default="auto")
    arguments = parser.parse_args()
    names, settings = arguments.names, (arguments.runs, arguments.seed, arguments.simulations)
    print_table(
        ("model", "simulations", "runs", "parameter", "50%", "80%", "95%", "runs warned"),
        (
            row
            for name in names
            if name != "fit"
            for row in coverage(name, *settings, arguments.learner)
        ),
    )
    if "fit" in names:
        print_table(
            ("a Gaussian fitted to 300 values of", "flagged at 5%"),
            (flagged(source, arguments.learner) for source in SOURCES),
        )
