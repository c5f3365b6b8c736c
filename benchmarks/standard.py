"""`infer` on the standard tasks, against the reference posteriors in FOLDER.

FOLDER is laid out as `sbibm/tasks` in the repository sbi-benchmark/sbibm.
"""

import argparse
import os
import time
import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

import lookalike as la
from benchmarks.cases import print_warnings, wasserstein_error
from benchmarks.tasks import TASKS
from benchmarks.timing import peak_megabytes, print_table

BUDGETS = (1000, 10_000)
DRAWS = 2000


@dataclass(frozen=True)
class Run:
    c2st: float
    error: float
    estimate: float
    warned: bool
    seconds: float
    published: float


def c2st(ours, reference):
    """The five-fold accuracy of a random forest at telling the two samples apart."""
    labels = np.repeat([0, 1], [len(ours), len(reference)])
    folds, forest = KFold(5, shuffle=True, random_state=0), RandomForestClassifier(random_state=0)
    return cross_val_score(forest, np.vstack([ours, reference]), labels, cv=folds).mean()


def published_c2st(ours, reference):
    """As in Lueckmann et al. (2021), but with one of their five splits: a perceptron with two
    layers of ten units a parameter, on draws that are standardised by the reference's."""
    points = (np.vstack([ours, reference]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.repeat([0, 1], [len(ours), len(reference)])
    train, test = next(KFold(5, shuffle=True, random_state=1).split(points))
    network = MLPClassifier((10 * ours.shape[1],) * 2, max_iter=10_000, random_state=1)
    with threadpool_limits(1):
        network.fit(points[train].astype(np.float32), labels[train])
    return network.score(points[test].astype(np.float32), labels[test])


def run(task, folder, number, budget, published=False, **settings):
    observed, reference = task.problem(folder, number)
    model, simulating = task.model, [0.0]

    def timed(rng, **theta):
        started = time.perf_counter()
        data = task_simulator(rng, **theta)
        simulating[0] += time.perf_counter() - started
        return data

    task_simulator, started = model.simulator, time.perf_counter()
    posterior = la.infer(
        model.replace(simulator=timed),
        observed,
        simulations=budget,
        rng=number,
        progress=False,
        **settings,
    )
    seconds = time.perf_counter() - started - simulating[0]
    own = reference if task.mapping is None else reference @ np.linalg.inv(task.mapping)
    error = wasserstein_error(posterior.particles.to_numpy(), posterior.weights, own, None)
    score = c2st(task.mapped(posterior.sample(DRAWS, rng=0).to_numpy()), reference[:DRAWS])
    draws = task.mapped(posterior.sample(len(reference), rng=0).to_numpy())
    theirs = published_c2st(draws, reference) if published else np.nan
    return Run(score, error, posterior.error.mean(), bool(posterior.warnings), seconds, theirs)


def row(name, budget, runs):
    means = {field: np.mean([getattr(each, field) for each in runs]) for field in vars(runs[0])}
    target = f"{TASKS[name].targets[BUDGETS.index(budget)]:.2f}" if budget in BUDGETS else ""
    cells = f"{means['c2st']:.3f}", target, f"{means['error']:.2f}", f"{means['estimate']:.2f}"
    return (
        name,
        f"{budget:,}",
        *cells,
        sum(each.warned for each in runs),
        f"{means['seconds']:.1f} s",
        "" if np.isnan(means["published"]) else f"{means['published']:.3f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--budgets", type=int, nargs="+", default=BUDGETS)
    parser.add_argument("--observations", type=int, nargs="+", default=range(1, 6))
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--published", action="store_true", help="score by their protocol too")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # Times are those of one core.
    run(TASKS["two_moons"], arguments.folder, arguments.observations[0], 200)  # Compiles.
    runs = {}

    def rows():
        for budget in arguments.budgets:
            for name in arguments.tasks:
                runs[name, budget] = [
                    run(
                        TASKS[name],
                        arguments.folder,
                        number,
                        budget,
                        arguments.published,
                        learner=arguments.learner,
                    )
                    for number in arguments.observations
                ]
                yield row(name, budget, runs[name, budget])

    print_table(
        (
            "task",
            "simulations",
            "C2ST",
            "target",
            "error",
            "its estimate",
            "warned",
            "time",
            "by theirs",
        ),
        rows(),
    )
    for budget in arguments.budgets:
        seconds = np.mean([each.seconds for name in arguments.tasks for each in runs[name, budget]])
        print(f"Mean time at {budget:,} simulations: {seconds:.1f} s")
    print_warnings([(each.error, each.warned) for found in runs.values() for each in found])
    print(f"Peak memory: {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
