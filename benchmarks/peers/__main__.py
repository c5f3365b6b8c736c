"""Accuracy and wall time beside pyABC, ELFI and sbi, one run after another on one thread."""

import argparse
import json
import os
import subprocess
import tempfile
import time
import venv
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import lookalike as la
from benchmarks.accuracy import mean_and_error, problem
from benchmarks.cases import CASES
from benchmarks.daycare import FIVE, SEVEN, TRUTH
from benchmarks.simulators import SHARED
from benchmarks.timing import best_times, print_table

BUDGET = 10_000
REQUIREMENTS = {"pyabc": ["pyabc", "scikit-learn"], "elfi": ["elfi"], "sbi": ["sbi"]}
METHODS = [
    ("lookalike", "infer"),
    *((peer, variant) for peer in ("pyabc", "elfi") for variant in ("wasserstein", "summaries")),
    ("sbi", "embedding"),
]


def run_peer(environments, peer, variant, case="poisson", seed=0, budget=BUDGET):
    python = (environments / peer / "bin" / "python").absolute()
    if not python.exists():
        venv.create(environments / peer, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *REQUIREMENTS[peer]], check=True)
    observed = problem(case, seed)[0].tolist()
    task = {"variant": variant, "case": case, "seed": seed, "budget": budget, "observed": observed}
    settings = {"PYTHONPATH": str(Path(__file__).parents[2]), "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as scratch:  # sbi writes logs where it runs.
        done = subprocess.run(
            [python, "-m", f"benchmarks.peers.run_{peer}"],
            input=json.dumps(task),
            capture_output=True,
            text=True,
            cwd=scratch,
            env=os.environ | settings,
        )
    if done.returncode:
        raise RuntimeError(f"{peer} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def run_ours(case, seed):
    observed, started = problem(case, seed)[0], time.perf_counter()
    posterior = la.infer(
        CASES[case].model,
        observed,
        simulations=BUDGET,
        learner="regression",
        rng=seed,
        progress=False,
    )
    seconds, arrays = time.perf_counter() - started, (posterior.particles, posterior.weights)
    return {"points": arrays[0], "weights": arrays[1], "seconds": seconds, "simulations": BUDGET}


def accuracy(peer_runner, sets, case, peer, variant):
    runner = run_ours if peer == "lookalike" else partial(peer_runner, peer, variant)
    runs = [runner(case, seed) for seed in range(sets)]
    errors = [
        CASES[case].error(
            np.array(run["points"]),
            np.divide(run["weights"], sum(run["weights"])),
            problem(case, seed)[1],
        )
        for seed, run in enumerate(runs)
    ]
    seconds, simulations = (
        np.mean([run[key] for run in runs]) for key in ("seconds", "simulations")
    )
    return (
        case,
        f"{peer}, {variant}",
        mean_and_error(errors),
        f"{seconds:.1f} s",
        f"{simulations:,.0f}",
        sets,
    )


def costs(peer_runner):
    model, observed = CASES["poisson"].model, problem("poisson", 0)[0]
    whole_run = partial(la.classifier_abc, model, observed, classifier="lda", rng=0, progress=False)
    theirs = peer_runner("pyabc", "lda", budget=1000)
    ours = best_times({"run": whole_run})["run"] / whole_run().simulations
    yield "a simulation of classifier ABC with LDA", ours, theirs["seconds"] / theirs["simulations"]

    rng, theirs = np.random.default_rng(0), peer_runner("elfi", "daycare")
    data = SEVEN.simulate(TRUTH, rng=0)
    times = best_times(
        {
            "as ELFI": partial(la.models.daycare([36] * 29, [0.1] * 33).simulator, rng, **TRUTH),
            "simulation": partial(SEVEN.simulator, rng, **TRUTH),
            "five": partial(FIVE.features, data),
            "seven": partial(SEVEN.features, data, rng),
        }
    )
    yield (
        "a day-care data set, against ELFI",
        times["as ELFI"],
        theirs["seconds"] / theirs["simulations"],
    )
    for name in ("five", "seven"):
        yield f"the {name} features, against the simulation", times[name], times["simulation"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environments", type=Path, default=Path("build/peers"))
    parser.add_argument("--sets", type=int, default=5, help="observed data sets a case")
    parser.add_argument("--sbi-sets", type=int, default=2, help="fewer for sbi, which is slow")
    parser.add_argument("--sbi-cases", nargs="*", default=["poisson", "cauchy"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    runner = partial(run_peer, arguments.environments)
    rows = (
        (what, f"{a * 1e3:.4g} ms", f"{b * 1e3:.4g} ms", f"{b / a:,.2f}")
        for what, a, b in costs(runner)
    )
    print_table(("cost of", "ours", "the other", "the other / ours"), rows)
    run_ours("cauchy", 0)
    sets = {"sbi": arguments.sbi_sets}
    rows = (
        accuracy(runner, sets.get(peer, arguments.sets), case, peer, variant)
        for case in SHARED
        for peer, variant in METHODS
        if peer != "sbi" or case in arguments.sbi_cases
    )
    print_table(("case", "method", "error", "time", "simulations", "data sets"), rows)
