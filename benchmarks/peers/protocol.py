"""A method's script reads one job as JSON and prints one result as JSON, on its last line."""

import json
import sys
import time
from importlib.metadata import version

import numpy as np

from benchmarks.simulators import SHARED


class Job:
    """Counts the simulations, and times the fit from `start` to its result.

    `prior` has each parameter's law as SciPy names it, followed by its settings.
    """

    def __init__(self):
        self.request = request = json.load(sys.stdin)
        self.variant, self.case, self.budget = (request[k] for k in ("variant", "case", "budget"))
        self.observed, self.seed = np.array(request["observed"], float), request["seed"]
        self.rng, self.simulations = np.random.default_rng([self.seed, 1]), 0
        np.random.seed(self.seed)
        if self.case in SHARED:
            simulator, self.prior, self.summaries = SHARED[self.case]
            self._simulator = lambda rng, point: simulator(rng, *point, len(self.observed))
        elif request["kind"] == "standard":
            from benchmarks.tasks import TASKS

            task = TASKS[self.case]
            self._simulator, self.summaries = task.simulator, np.asarray
            self.prior = {f"t{at + 1}": _named(law) for at, law in enumerate(task.priors)}
            self._simulator(self.rng, np.full(len(self.prior), 0.3))  # Compiles.
        self.start()

    def start(self):
        self._started, self._started_cpu = time.perf_counter(), time.process_time()

    @property
    def seconds(self):
        return time.perf_counter() - self._started

    @property
    def cpu_seconds(self):
        return time.process_time() - self._started_cpu

    def simulate(self, *parameters):
        self.simulations += 1
        return self._simulator(self.rng, np.array(parameters, float))

    def finish(self, **found):
        result = {"seconds": self.seconds, "simulations": self.simulations, **found}
        result["version"] = version(self.request["peer"])
        print("\n" + json.dumps(result, default=lambda array: np.asarray(array).tolist()))


def _named(law):
    if isinstance(law, tuple):
        return "uniform", law[0], law[1] - law[0]
    return law.dist.name, *law.args, 0, law.kwds["scale"]
