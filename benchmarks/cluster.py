"""How busy `infer` keeps a Dask cluster of real worker processes, with a simulator that sleeps."""

import argparse
import time

from distributed import Client, LocalCluster

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.timing import print_table


def busy_share(simulations, seconds, workers, threads):
    case = CASES["cauchy"]
    simulator, observed = case.model.simulator, case.observed(0)
    la.infer(case.model, observed, simulations=1000, rng=0, progress=False)  # Compiles.

    def sleeping(rng, location, scale, size):
        time.sleep(seconds)
        return simulator(rng, location, scale, size)

    settings = {"threads_per_worker": threads, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
        started = time.perf_counter()
        model = case.model.replace(simulator=sleeping)
        la.infer(model, observed, simulations=simulations, executor=client, rng=0)
        wall = time.perf_counter() - started
    slots = workers * threads
    return (
        slots,
        f"{seconds:g} s",
        f"{simulations:,}",
        f"{wall:.0f} s",
        f"{simulations * seconds / slots / wall:.1%}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=50_000)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--threads", type=int, default=64)
    header = ("slots", "a simulation", "simulations", "whole run", "busy")
    print_table(header, [busy_share(**vars(parser.parse_args()))])
