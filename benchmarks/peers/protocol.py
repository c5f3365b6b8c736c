"""A peer's script reads one task as JSON and prints one result as JSON, on its last line."""

import json
import sys
import time

import numpy as np

from benchmarks.simulators import SHARED


class Task:
    """Counts the simulations, and times the fit from its first line to its result."""

    def __init__(self):
        request = json.load(sys.stdin)
        self.variant, self.budget = request["variant"], request["budget"]
        self.observed, self.seed = np.array(request["observed"], float), request["seed"]
        self._simulator, self.prior, self.summaries = SHARED[request["case"]]
        self._rng, self.simulations = np.random.default_rng([self.seed, 1]), 0
        np.random.seed(self.seed)
        self._started = time.perf_counter()

    def simulate(self, *parameters):
        self.simulations += 1
        return self._simulator(self._rng, *parameters, len(self.observed))

    def finish(self, points=(), weights=()):
        seconds = time.perf_counter() - self._started
        arrays = {"points": np.asarray(points).tolist(), "weights": np.asarray(weights).tolist()}
        print("\n" + json.dumps({**arrays, "seconds": seconds, "simulations": self.simulations}))
