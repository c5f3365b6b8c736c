"""What fits say that the data determined, against exact answers.

python -m benchmarks.determined FOLDER [carotenoids] [linear] [guard]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import linalg, stats

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.mechanistic import problems
from benchmarks.tasks import TASKS
from benchmarks.timing import print_table
from lookalike.results.determined import determined_notes

QUIET = {"rng": 0, "progress": False}
# Of the guard suite, those with parameters that are hard to learn, at its smallest budgets.
STANDARD = "slcp slcp_distractors two_moons gaussian_linear_uniform bernoulli_glm_raw"
TABLES = "garch g-and-k mixture two-modes arch1 epidemic-curve"


def carotenoids(folder):
    """From conditions 1, 2 and 6 to the next one."""
    model, everything = problems.carotenoids(0, folder)[:2]
    observed = everything[everything["condition"].isin(["c1", "c2", "c6"])]
    start = time.process_time()
    posterior = la.infer(model, observed.reset_index(drop=True), simulations=2000, **QUIET)
    fitted, candidates = time.process_time(), everything.assign(value=np.nan)
    table = la.choose_measurements(model, candidates, posterior, n=6, by="condition", **QUIET)
    print(posterior, table[["gain", "alone"]].round(2), sep="\n")
    print(
        f"The fit took {fitted - start:.0f} s, and the choice {time.process_time() - fitted:.0f} s."
    )


def linear(folder):
    """Eight parameters, of which three directions are seen, sharply or dimly."""
    rng = np.random.default_rng(0)
    slopes = rng.normal(size=(30, 3)) * [1, 0.2, 0.06] @ linalg.orth(rng.normal(size=(8, 3))).T
    model = la.Model(lambda rng, x: rng.normal(slopes @ x), {"x": la.Vector(stats.norm(), 8)})
    observed = model.simulate({"x": rng.normal(size=8)}, rng=0)
    posterior = la.infer(model, observed, simulations=3000, **QUIET)
    covariance = np.linalg.inv(np.eye(8) + slopes.T @ slopes)
    gaps = posterior.sensitivity()["contraction"] - (1 - np.diag(covariance))
    print(f"The parameters' contractions are within {gaps.abs().max():.3f}.")
    ratios, directions = np.linalg.eigh(covariance)
    table, rows = posterior.combinations(), []
    for at in range(3):
        weights = table.iloc[[at], :8].to_numpy(float)
        angle = np.degrees(linalg.subspace_angles(weights.T, directions[:, [at]]))[0]
        rows.append((f"{1 - ratios[at]:.3f}", f"{table['contraction'][at]:.3f}", f"{angle:.1f}"))
    print_table(("exact contraction", "ours", "angle in degrees"), rows)


def guard_problems(folder):
    """Each one's name, model, data, budget and exact posterior sds."""
    for name in STANDARD.split():
        observed, reference = TASKS[name].problem(Path(folder) / "sbibm", 1)
        if TASKS[name].mapping is not None:
            reference = reference @ np.linalg.inv(TASKS[name].mapping)
        yield name, TASKS[name].model, observed, 1000, reference.std(axis=0)
    for name in TABLES.split():
        points, weights = CASES[name].exact(observed := CASES[name].observed(0))
        variances = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0))
        yield name, CASES[name].model, observed, 200, np.sqrt(np.diag(variances))


def guard(folder):
    """No parameter whose exact sd is at most half the prior's may be said to be at its prior."""
    rows = []
    for name, model, observed, simulations, sds in guard_problems(folder):
        posterior = la.infer(model, observed, simulations=simulations, **QUIET)
        narrowed = sds < model.sample_prior(4000, rng=0).std().to_numpy() / 2
        note = "".join(each for each in determined_notes(posterior) if "data leave" in each)
        named = np.array([repr(column) in note for column in posterior.particles])
        print(name, determined_notes(posterior), posterior.error.round(2).tolist(), file=sys.stderr)
        rows.append((name, simulations, narrowed.sum(), named.sum(), (named & narrowed).sum()))
    print_table(("case", "simulations", "narrowed by half", "called uninformed", "both"), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    parts = {each.__name__: each for each in (carotenoids, linear, guard)}
    for name in sys.argv[2:] or parts:
        parts[name](sys.argv[1])
