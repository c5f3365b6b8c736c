"""The problems on which we meet the peers, and how a result is scored."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from benchmarks.accuracy import problem
from benchmarks.cases import CASES, wasserstein_error
from benchmarks.comparisons import PROBLEMS
from benchmarks.diffusion import DIFFUSION_PRIOR, diffusion_likelihood, trials
from benchmarks.mechanistic.problems import PROBLEMS as MECHANISTIC
from benchmarks.mechanistic.problems import REAL
from benchmarks.mechanistic.references import LEVELS, SEEDS, exact_quantiles
from benchmarks.sequences.problems import CASES as SEQUENCES
from benchmarks.sequences.tables import SIMULATIONS
from benchmarks.simulators import SHARED
from benchmarks.standard import DRAWS, c2st
from benchmarks.structures import references
from benchmarks.structures.problems import CASES as STRUCTURES
from benchmarks.tasks import TASKS


@dataclass(frozen=True)
class Entry:
    """A `job` for one method, and the scores of its result, of which lower is better."""

    job: dict
    scores: Callable


def _entries(methods, scores, **job):
    return [Entry({"peer": p, "variant": v, "budget": n, **job}, scores) for p, v, n in methods]


def standard(store, sets):
    """C2ST on the first observation."""
    methods = [("lookalike", "infer", 1000), ("sbi", "SNLE", 1000), ("sbi", "SNPE", 1000)]
    methods += [("lookalike", "infer", 200), ("elfi", "BOLFI", 200)]
    for case in ("two_moons", "slcp", "sir"):
        observed, reference = TASKS[case].problem(store.standard_tasks(), 1)

        def scores(result, reference=reference):
            return [c2st(np.array(result["points"])[:DRAWS], reference[:DRAWS])]

        yield from _entries(methods, scores, kind="standard", case=case, seed=1, observed=observed)


def rows(store, sets):
    """Error on independent rows. The peers get hand-picked summaries."""
    methods = [("lookalike", "infer", 10_000), ("pyabc", "SMC", 10_000), ("elfi", "SMC", 10_000)]
    for case in SHARED:
        for seed in range(sets):
            observed, exact = problem(case, seed)

            def scores(result, case=case, exact=exact):
                points = np.array(result["points"])
                weights = np.array(result.get("weights", np.ones(len(points))))
                return [CASES[case].error(points, weights / weights.sum(), exact)]

            yield from _entries(
                methods, scores, kind="rows", case=case, seed=seed, observed=observed
            )


def choice(store, sets):
    """Total variation from the exact probabilities of the models."""
    methods = [("lookalike", "compare", 10_000), ("pyabc", "SMC", 10_000)]
    for case, each in PROBLEMS.items():
        for seed in range(sets):
            observed = each.observed(seed)
            exact = special.softmax(each.log_evidences(observed))

            def scores(result, exact=exact):
                return [np.abs(result["probabilities"] - exact).sum() / 2]

            yield from _entries(
                methods, scores, kind="choice", case=case, seed=seed, observed=observed
            )


def diffusion(store, sets):
    """Error on ten data sets of 100 trials, after training on 100,000. The time is the
    training's."""
    rng, (low, high) = np.random.default_rng(0), np.array(list(DIFFUSION_PRIOR.values())).T
    observed, proposals, exact = [], [], []
    for truth in rng.uniform(low, high, (10, len(low))):
        observed.append(trials(rng, *truth, 100))
        mean, shape = truth, np.diag((high - low) / 30) ** 2
        for _ in range(6):
            law = stats.multivariate_t(mean, 2 * shape, 3)
            points = law.rvs(20_000, random_state=rng)
            points = points[((low < points) & (points < high)).all(axis=1)]
            weights = special.softmax(
                diffusion_likelihood(observed[-1], points) - law.logpdf(points)
            )
            mean, shape = weights @ points, np.cov(points.T, aweights=weights)
        proposals.append((points, law.logpdf(points)))
        exact.append((points, weights))

    def scores(result):
        pairs = zip(result["posteriors"], exact, strict=True)
        return [wasserstein_error(*map(np.array, ours), *theirs) for ours, theirs in pairs]

    yield from _entries(
        [("sbi", "MNLE", 100_000), ("lookalike", "train", 100_000)],
        scores,
        kind="diffusion",
        case="drift diffusion",
        seed=0,
        observed=np.array(observed),
        proposals=proposals,
    )


def structured(store, sets):
    """Error on a field, points, a network and a bandit, from 3,000 simulations. The time is CPU
    time for one data set, apart from the simulator. A peer's training then serves any other."""
    for name, (case, peer, variant, read) in _STRUCTURED.items():
        observed = [case.observed(seed) for seed in range(sets)]
        exact = functools.cache(lambda at, case=case, observed=observed: case.exact(observed[at]))

        def scores(result, exact=exact):
            found = enumerate(result["posteriors"])
            return [wasserstein_error(np.array(points), None, *exact(at)) for at, points in found]

        yield from _entries(
            [("lookalike", "infer", SIMULATIONS), (peer, variant, SIMULATIONS)],
            scores,
            kind="structured",
            case=name,
            seed=sets,
            observed=np.array([read(each) for each in observed]),
            bounds=np.array(list(case.model.prior.values())).T,
            table=store.prior_table(name, functools.partial(_from_prior, case.model, read)),
        )


def mechanistic(store, sets):
    """Error on mechanistic models. ES-MDA is scored without the parameters of the noise."""
    peers = ("lookalike", "infer"), ("iterative_ensemble_smoother", "ES-MDA"), ("sbi", "SNPE")
    for case in (name for name in MECHANISTIC if store.data or name not in REAL):
        for seed in range(min(sets, SEEDS)):

            def scores(result, exact=exact_quantiles(case, seed)):  # noqa: B008
                errors = np.abs(np.quantile(result["points"], LEVELS, axis=0) - exact).mean(axis=0)
                return [(errors / exact.std(axis=0))[result.get("scored", slice(None))].mean()]

            yield from _entries(
                [(*each, 1000) for each in peers],
                scores,
                kind="mechanistic",
                case=case,
                seed=seed,
                observed=np.empty(0),
                folder=store.data,
            )


def _from_prior(model, read):
    rng, theta = np.random.default_rng(0), model.sample_prior(SIMULATIONS, rng=1).to_numpy()
    return {"theta": theta, "x": np.array([read(model.simulator(rng, *each)) for each in theta])}


# The expert's summaries are the sufficient statistics, so no summaries could be better.
_STRUCTURED = {
    "gaussian field": (STRUCTURES["gaussian field"], "sbi", "NPE-CNN", np.asarray),
    "strauss": (STRUCTURES["strauss"], "sbi", "NPE-expert", references.of_strauss),
    "network": (STRUCTURES["network"], "sbi", "NPE-expert", references.of_network),
    "bandit": (SEQUENCES["bandit"], "bayesflow", "TimeSeriesNetwork", np.asarray),
}
CONTESTS = {
    each.__name__: each for each in (diffusion, standard, rows, choice, structured, mechanistic)
}
