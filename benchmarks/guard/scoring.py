"""One run of the suite, through the public interface alone."""

import functools
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import special, stats
from sklearn.ensemble import RandomForestClassifier

import lookalike as la
from benchmarks import as_they_come, comparisons, reuse, shapes
from benchmarks.cases import CASES, wasserstein_error
from benchmarks.mechanistic import problems as mechanistic
from benchmarks.mechanistic import references
from benchmarks.sequences import problems as sequences
from benchmarks.standard import DRAWS
from benchmarks.structures import problems as structures
from benchmarks.tasks import TASKS

_GROUPS = {"beta-binomial": (reuse.beta_binomial, 70), "normal": (reuse.normal_groups, 100)}


class Stopwatch:
    """The process's CPU time in a fit, less that in the simulators."""

    seconds = 0.0

    def excluding(self, model):
        simulator = model.simulator

        @functools.wraps(simulator, updated=())
        def timed(*arguments, **parameters):
            started = time.process_time()
            data = simulator(*arguments, **parameters)
            self.seconds -= time.process_time() - started
            return data

        return model.replace(simulator=timed)

    def fit(self, method, model, observed, run, **settings):
        if isinstance(model, dict):
            model = {name: self.excluding(each) for name, each in model.items()}
        else:
            model = self.excluding(model)
        started = time.process_time()
        result = method(
            model, observed, simulations=run.simulations, rng=run.seed, progress=False, **settings
        )
        self.seconds += time.process_time() - started
        return result


def score(run, folder):
    """The run's error, its own estimate of that, whether it warned, and its CPU time."""
    watch = Stopwatch()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)
        result, scores = _FAMILIES[run.family](run, Path(folder), watch)
    estimate = result.table["error"].sum() / 2 if run.family == "comparisons" else result.error
    warned = [warning for warning in result.warnings if "simulations failed" not in warning]
    return scores | {
        "estimate": np.mean(estimate),
        "largest estimate": np.max(estimate),
        "warned": bool(warned),
        "warnings": " ".join(warned),
        "seconds": watch.seconds,
    }


def warm_up():
    """Compile, so that no run is charged for it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)
        for name in ("arch1", "epidemic-curve", "poisson"):
            la.infer(CASES[name].model, CASES[name].observed(0), simulations=100, progress=False)


def _standard(run, folder, watch):
    task = TASKS[run.name]
    observed, reference = task.problem(folder / "sbibm", run.seed + 1)
    posterior = watch.fit(la.infer, task.model, observed, run)
    own = reference if task.mapping is None else reference @ np.linalg.inv(task.mapping)
    draws = np.vstack([task.mapped(posterior.sample(DRAWS, rng=0).to_numpy()), reference[:DRAWS]])
    forest = RandomForestClassifier(oob_score=True, random_state=0)
    c2st = forest.fit(draws, np.repeat([0, 1], DRAWS)).oob_score_
    return posterior, {"error": reuse.error_of(posterior, (own, None)), "c2st": c2st}


def _tables(run, folder, watch):
    case = CASES[run.name]
    observed = case.observed(run.seed)
    posterior = watch.fit(la.infer, case.model, observed, run)
    points = posterior.particles.to_numpy(float)
    return posterior, {"error": case.error(points, posterior.weights, _exact(run.name, run.seed))}


@functools.cache
def _exact(name, seed):
    return CASES[name].exact(CASES[name].observed(seed))


def _with_reference(cases, run, folder, watch):
    case = cases[run.name.replace("-", " ")]
    observed = case.observed(run.seed)
    posterior = watch.fit(la.infer, case.model, observed, run)
    points = posterior.particles.to_numpy(float)
    return posterior, {"error": wasserstein_error(points, posterior.weights, *case.exact(observed))}


def _shapes(run, folder, watch):
    problem = shapes.PROBLEMS[run.name](np.random.default_rng(run.seed))
    posterior = watch.fit(la.infer, problem.model, problem.observed, run)
    return posterior, {"error": problem.error(posterior)}


def _as_they_come(run, folder, watch):
    """These references are means and sds, so a normal law stands for each marginal."""
    model, observed, (mean, sd) = as_they_come.PROBLEMS[run.name](run.seed, folder)
    posterior = watch.fit(la.infer, model, observed, run)
    exact = stats.norm.ppf((np.arange(4000)[:, None] + 0.5) / 4000, mean, sd)
    return posterior, {"error": reuse.error_of(posterior, (exact, None))}


def _mechanistic(run, folder, watch):
    make = (mechanistic.PROBLEMS | mechanistic.LARGE)[run.name]
    problem = make(run.seed % references.SEEDS, folder)
    with np.errstate(all="ignore"):
        posterior = watch.fit(la.infer, problem.model, problem.observed, run)
    exact = references.exact_quantiles(run.name, run.seed)
    return posterior, {"error": references.error_against(exact, posterior)}


def _comparisons(run, folder, watch):
    """The error is the total variation from the exact probabilities."""
    problem = comparisons.PROBLEMS[run.name]
    observed = problem.observed(run.seed)
    result = watch.fit(la.compare, problem.models, observed, run)
    exact = special.softmax(problem.log_evidences(observed))
    return result, {"error": np.abs(result.probabilities - exact).sum() / 2}


def _groups(run, folder, watch):
    """The shared parameters count as much as all the groups' own."""
    make, count = _GROUPS[run.name]
    model, groups, shared, (exact, weights) = make(count, np.random.default_rng(run.seed))
    posterior = watch.fit(la.infer_groups, model, groups, run, shared=shared)
    errors = [
        wasserstein_error(posterior.particles.to_numpy()[:, own], None, exact[:, own], weights)
        for own in (slice(len(shared)), slice(len(shared), None))
    ]
    return posterior, {"error": np.mean(errors)}


_FAMILIES = {
    "standard": _standard,
    "tables": _tables,
    "shapes": _shapes,
    "as-they-come": _as_they_come,
    "sequences": functools.partial(_with_reference, sequences.CASES),
    "structures": functools.partial(_with_reference, structures.CASES),
    "mechanistic": _mechanistic,
    "comparisons": _comparisons,
    "groups": _groups,
}
