"""Two workers against one, the cost of a checkpoint, and how busy a stand-in cluster is kept."""

import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import lookalike as la
from benchmarks.timing import print_table

OBSERVED = np.random.default_rng(0).normal(1, 1, 50)
PRIOR = {"mean": stats.norm(3, 1)}
INFER = partial(la.infer, observed=OBSERVED, learner="regression", rng=0, progress=False)
ABC = partial(la.classifier_abc, observed=OBSERVED, classifier="lda", rng=0, progress=False)


def busy_model(seconds):
    def simulate(rng, mean, size):
        end = time.thread_time() + seconds
        while time.thread_time() < end:
            pass
        return rng.normal(mean, 1, size)

    return la.Model(simulate, PRIOR)


def timed(run, *arguments, **settings):
    started, used = time.perf_counter(), time.process_time()
    posterior = run(*arguments, **settings)
    return time.perf_counter() - started, time.process_time() - used, posterior.simulations


def two_workers(label, run, seconds):
    one, two = (timed(run, busy_model(seconds), workers=count) for count in (1, 2))
    main = two[1] / two[2]
    return label, f"{one[0]:.1f} s", f"{one[0] / two[0]:.2f}x", f"{main * 1e6:.0f} us"


def checkpoint_cost():
    run = partial(INFER, busy_model(1e-3), simulations=4000)
    with tempfile.TemporaryDirectory() as folder:
        pairs = [(timed(run)[0], timed(run, checkpoint=Path(folder, str(n)))[0]) for n in range(2)]
    without, with_one = np.min(pairs, axis=0)
    print(f"A checkpoint adds {with_one / without - 1:.1%} at 1 ms a simulation.\n")


def slots_busy(label, run, slots=64):
    slept = []

    def simulate(rng, mean, size):
        slept.append(rng.uniform(0.03, 0.3))
        time.sleep(slept[-1])
        return rng.normal(mean, 1, size)

    with ThreadPoolExecutor(slots) as executor:
        wall, used, count = timed(run, la.Model(simulate, PRIOR), executor=executor)
    useful = np.mean(slept) * count
    return label, f"{useful / (slots * wall):.0%}", f"{used / count * 1e3:.2f} ms"


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    INFER(busy_model(0), simulations=200)
    ABC(busy_model(0), particles=100)
    runs = [
        ("infer, 10 ms, 5,000 times", partial(INFER, simulations=5000), 1e-2),
        ("infer, 10 ms, 10,000 times", partial(INFER, simulations=10_000), 1e-2),
        ("classifier_abc, 10 us", partial(ABC, particles=8000), 1e-5),
        ("infer, 10 us", partial(INFER, simulations=100_000), 1e-5),
    ]
    header = ("run", "one worker", "speed-up of two", "main process, a simulation")
    print_table(header, (two_workers(*run) for run in runs))
    checkpoint_cost()
    runs = [
        ("infer", partial(INFER, simulations=10_000)),
        ("classifier_abc", partial(ABC, particles=400)),
    ]
    header = ("64 slots, 30 to 300 ms", "busy", "CPU time, a simulation")
    print_table(header, (slots_busy(*run) for run in runs))
