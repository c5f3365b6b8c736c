"""Accuracy and wall time beside pyABC, ELFI, sbi, BayesFlow and ES-MDA, each run on one core.

Finished runs are kept in the folder, so repeating the command resumes it.
"""

import argparse
import warnings
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import lookalike as la
from benchmarks.accuracy import problem
from benchmarks.cases import CASES
from benchmarks.daycare import TRUTH
from benchmarks.peers.contests import CONTESTS
from benchmarks.peers.store import Store
from benchmarks.timing import best_times, print_table


def table(store, entries):
    groups = defaultdict(list)
    for entry in entries:
        job, result = entry.job, store.result(entry.job)
        method = f"{job['peer']} {result['version']}, {job['variant']}"
        groups[job["case"], method, job["budget"]].append((entry.scores(result), result))
    for (case, method, _), runs in groups.items():
        scores = np.concatenate([each for each, _ in runs])
        seconds, used = np.mean([(run["seconds"], run["simulations"]) for _, run in runs], axis=0)
        score = f"{scores.mean():.3f}" + (f" ± {stats.sem(scores):.3f}" if len(scores) > 1 else "")
        yield case, method, f"{used:,.0f}", score, f"{seconds:.1f} s"


def costs(store):
    def each_of(peer, variant, budget):
        job = {"peer": peer, "variant": variant, "budget": budget, "seed": 0, "case": "poisson"}
        result = store.result(job | {"observed": observed})
        return result["seconds"] / result["simulations"]

    model, observed = CASES["poisson"].model, problem("poisson", 0)[0]
    whole_run = partial(la.classifier_abc, model, observed, classifier="lda", rng=0, progress=False)
    ours = best_times({"run": whole_run})["run"] / whole_run().simulations
    yield (
        "a simulation of classifier ABC with LDA, against pyABC",
        ours,
        each_of("pyabc", "lda", 1000),
    )
    simulator = la.models.daycare([36] * 29, [0.1] * 33).simulator
    ours = best_times({"one": partial(simulator, np.random.default_rng(0), **TRUTH)})["one"]
    yield "a day-care data set, against ELFI's example", ours, each_of("elfi", "daycare", 5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*CONTESTS, "costs"])
    parser.add_argument("--folder", type=Path, default=Path("build/peers"))
    parser.add_argument("--sets", type=int, default=3, help="observed data sets a case")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--only", nargs="+", help="the peers to run")
    parser.add_argument("--data", type=Path, help="has studies/, for the real mechanistic cases")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    store = Store(arguments.folder, arguments.data)
    contests = {
        make: [
            entry
            for entry in make(store, arguments.sets)
            if not arguments.only or entry.job["peer"] in arguments.only
        ]
        for name, make in CONTESTS.items()
        if name in arguments.parts
    }
    jobs = [entry.job for entries in contests.values() for entry in entries]
    for job in jobs:  # Before anything is timed.
        store.install(job["peer"])
    with ThreadPoolExecutor(arguments.jobs) as pool:
        runs = [pool.submit(store.result, job) for job in jobs]
    for run in runs:  # One that fails does not keep the others from being stored.
        run.result()
    for make, entries in contests.items():
        print(make.__doc__)
        print_table(("case", "method", "simulations", "score", "time"), table(store, entries))
    if "costs" in arguments.parts:
        print_table(
            ("cost of", "ours", "theirs", "ratio"),
            (
                (what, f"{a * 1e3:.3g} ms", f"{b * 1e3:,.0f} ms", f"{b / a:,.0f}")
                for what, a, b in costs(store)
            ),
        )


if __name__ == "__main__":
    main()
