"""The day-care study at the paper's truth: J at chance, and `infer` beside the ABC samplers."""

import argparse
import warnings

import numpy as np

import lookalike as la
from benchmarks.timing import print_table

TRUTH = {"beta": 3.6, "Lambda": 0.6, "theta": 0.1}
SEVEN = la.models.daycare()
FIVE = SEVEN.replace(features=la.features.binary_matrices(random_subsets=False))


def chance(model):
    rng = np.random.default_rng(0)
    extra = {"rng": rng} if model is SEVEN else {}
    rows = [model.features(model.simulate(TRUTH, rng=rng), **extra) for _ in range(400)]
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return np.mean([la.discriminability(x, y, classifier="lda", rng=rng) for x, y in pairs])


def fits(seed, particles, methods):
    observed, options = SEVEN.simulate(TRUTH, rng=seed), {"rng": seed, "progress": False}
    abc = {"particles": particles, "generations": 4, **options}
    runs = {
        "infer": lambda: la.infer(
            SEVEN, observed, simulations=10_000, learner="regression", **options
        ),
        "expert": lambda: la.distance_abc(SEVEN, observed, la.features.expert_distance(), **abc),
        "five": lambda: la.classifier_abc(FIVE, observed, classifier="lda", **abc),
        "seven": lambda: la.classifier_abc(SEVEN, observed, classifier="lda", **abc),
    }
    for method in methods:
        posterior = runs[method]()
        cells = [f"{row['mean']:.3g} ({row.sd:.2g})" for _, row in posterior.summary().iterrows()]
        yield seed, method, *cells, f"{posterior.simulations:,}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--particles", type=int, default=1000)
    parser.add_argument("--methods", nargs="+", default=["infer", "expert", "five", "seven"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    print(f"Mean J of 200 pairs: {chance(FIVE):.3f} (five), {chance(SEVEN):.3f} (seven)\n")
    rows = (row for s in arguments.sets for row in fits(s, arguments.particles, arguments.methods))
    print_table(("data set", "method", *TRUTH, "simulations"), rows)
