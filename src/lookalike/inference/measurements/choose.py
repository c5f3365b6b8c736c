"""`choose_measurements`, from the top.

simulate the new experiment at draws of the posterior or the prior
pick the candidates' values (`candidates`) and what is to be learned (`unknowns`) from each output
learn each value's law given the unknowns (`responses`) and given other values (`conditionals`)
search for the set (`search`) with the largest expected information gain (`gains`)
"""

import math
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.prediction import FIRST_PREDICTION, draw_points
from lookalike.execution.preparation import prepared
from lookalike.execution.progress import Stage
from lookalike.inference.collecting import Collector, collecting
from lookalike.inference.measurements.candidates import Measurables
from lookalike.inference.measurements.gains import Gains
from lookalike.inference.measurements.responses import FOLDS, Responses
from lookalike.inference.measurements.search import Search
from lookalike.inference.measurements.unknowns import Unknowns, hidden_values, split_about
from lookalike.model import Model, prior_of
from lookalike.model.parameters import Parameters
from lookalike.results.posterior import Posterior
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.streams import Purpose

GAIN, ALONE, SD = "gain", "alone", "sd of "
_MIN_SIMULATIONS, _BLOCK = 200, 500
_BLANK = (
    "{:,} of {:,} simulations had no value for any candidate, and were left out. The gains are "
    "those of an experiment that does not fail."
)


def choose_measurements(
    model: Model,
    candidates: Any,
    posterior: Posterior | None = None,
    *,
    n: int = 1,
    by: Any = None,
    about: Any = None,
    simulations: int = 2000,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The `n` measurements of a new experiment that together are expected to say most.

    The table has them in the order chosen, under their own index. `gain` is the expected
    information so far, in nats: 0.7 halves one sd. `alone` is that of each by itself. A column
    such as ``sd of rate`` has the posterior sd to expect so far. The experiment is a new run of the
    simulator, which shares only the parameters with earlier data.

    Parameters
    ----------
    model
        The simulator of the new experiment, with its noise. If it declares ``observed``, it gets
        the candidates.
    candidates
        A data set with NaN for what could be measured. The gaps of one row are measured together.
        Repeat a row to allow replicates.
    posterior
        What is known so far. Without one it plans from the prior.
    n
        How many rows or groups to choose. As many as there are ranks them all.
    by
        A column whose groups of rows are chosen as wholes.
    about
        Names of parameters, or of outputs that are not measured. By default, all parameters.
    simulations
        How many to run, at least 200.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    if posterior is not None and not isinstance(posterior, Posterior):
        raise InputError("The third argument must be a Posterior, or None to plan from the prior.")
    model, offered = prepared(model, candidates, checks_data=False), Measurables(candidates, by)
    count = min(whole_number("n", n), len(offered.options))
    budget = whole_number("simulations", simulations, _MIN_SIMULATIONS)
    parameters = prior_of(model).parameters
    names, hidden = split_about(about, parameters)
    if posterior is not None and set(posterior.particles) != set(parameters.names):
        raise InputError(
            f"The posterior is of {list(posterior.particles)}, and the model's parameters are "
            f"{list(parameters.names)}. For an experiment with other parameters, put "
            "posterior.as_prior() into the model's prior, and leave out the posterior."
        )
    known = None if posterior is None else digest(posterior.particles, rounded=True)
    settings = {"method": "choose_measurements", "simulations": budget, "posterior": known}
    with collecting(
        model, candidates, options, settings, first_index=FIRST_PREDICTION
    ) as collector:
        runner = collector.runner
        rng = runner.rng(Purpose.PROPOSALS)
        points = (
            runner.prior.sample(budget, rng)
            if posterior is None
            else draw_points(posterior, model, budget, rng)
        )
        runner.progress.begin(Stage("simulating", budget))
        points, measured, outputs = _simulated(collector, runner.twinned(points), offered, hidden)
        blank = budget - len(points) - runner.failures.table()["count"].sum()
        runner.progress.end()
        runner.progress.begin(Stage("choosing", 0))

        def choice() -> pd.DataFrame:
            gains = _gains(parameters, points, measured, names, outputs, rng)
            return _table(gains, offered, count, rng)

        table = runner.compute_all(choice)
        runner.progress.end()
    left_out = _BLANK.format(blank, budget) if blank else None
    issue([*runner.warnings(), left_out, _lacking_noise(points, measured)])
    return table


def _gains(
    parameters: Parameters,
    points: Array,
    measured: Array,
    names: list[str],
    hidden: dict[str, Array],
    rng: np.random.Generator,
) -> Gains:
    """About these parameters' `names` and the `hidden` outputs, from blocks of equal size."""
    blocks = FOLDS * math.ceil(len(points) / (FOLDS * _BLOCK))
    used = slice(len(points) - len(points) % blocks)
    hidden = {name: values[used] for name, values in hidden.items()}
    unknowns = Unknowns.of(parameters, points[used], names, hidden)
    responses = Responses.learned(measured[used], unknowns.inputs, unknowns.indicators, blocks, rng)
    return Gains(responses, unknowns)


def _lacking_noise(points: Array, measured: Array) -> str | None:
    """A warning, if two runs at one point share a value that no other run has."""
    is_twin = (points == points[0]).all(axis=1)
    is_same = measured == measured[0]
    exact = (is_same == is_twin[:, None]).all(axis=0) & (is_twin.sum() > 1)
    # Large counts repeat by chance.
    exact &= np.isfinite(measured[0]) & (np.round(measured[0], 3) != measured[0])
    if not exact.any():
        return None
    return (
        f"{exact.sum():,} of the candidate values have no noise of their own, so their gains have "
        "no limit and mean little. Add the measurement noise to the simulator's output."
    )


def _simulated(
    collector: Collector, points: Array, offered: Measurables, hidden: list[str]
) -> tuple[Array, Array, dict[str, Array]]:
    """The points (n, d) that succeeded, their candidate values (n, m) and hidden ones (n, k)."""
    runner, kept, measured = collector.runner, [], list[Array]()
    outputs: dict[str, list[Array]] = {name: [] for name in hidden}
    for some, data_sets in collector.all(points):
        ran = [at for at, each in enumerate(data_sets) if each is not None]
        picked = offered.values_in([data_sets[at] for at in ran]) if ran else []
        for at, row in zip(ran, picked, strict=True):
            if not pd.isna(row).all():
                kept.append(some[at])
                measured.append(row)
                for name, rows in outputs.items():
                    rows.append(hidden_values(data_sets[at], name, runner.prior.parameters))
    if len(measured) < _MIN_SIMULATIONS / 2:
        advice = " ".join(runner.warnings()) or "The simulator must fill in the candidates' NaN."
        raise InputError(f"Only {len(measured)} simulations gave the candidates values. {advice}")
    values = _numbers(measured, "The candidates")
    if not (values != values[0]).any():
        raise InputError(
            "The simulator gives the candidates the same values every time. It must return what "
            "would be measured there, with its noise."
        )
    others = {name: _numbers(each, f"The output {name!r}") for name, each in outputs.items()}
    for name, each in others.items():
        if not np.isfinite(each).all() or not np.ptp(each, axis=0).any():
            raise InputError(
                f"The output {name!r} has gaps or never varies, so about cannot name it."
            )
    return np.array(kept), values, others


def _numbers(rows: list[Array], what: str) -> Array:
    """A table (n, k). Text is numbered in its order, and a gap is an outcome below all others."""
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{what} must have as many values in every simulation.")
    table = pd.DataFrame(np.array(rows)).infer_objects()
    for name in table.columns[[dtype.kind not in "fiub" for dtype in table.dtypes]]:
        table[name] = pd.factorize(table[name].astype(str), sort=True)[0]
    return np.asarray(table.fillna(-np.inf).to_numpy(float))


def _table(
    gains: Gains, offered: Measurables, count: int, rng: np.random.Generator
) -> pd.DataFrame:
    search = Search(gains, offered.members, rng)
    chosen, optimism = search.best(count)
    experiment, totals, sds = gains.nothing, [], []
    for at in chosen:
        experiment = search.experiment([at], experiment)
        totals.append(gains.gain(experiment))
        sds.append(gains.sds(experiment))
    # Noise can lower an estimate, but no measurement loses information.
    so_far = np.maximum.accumulate(np.maximum(totals - optimism, 0))
    # The first one's gain is also its gain alone, and the others are discounted like it.
    alone = search.alone[chosen].clip(0) * (so_far[0] / totals[0] if so_far[0] else 0)
    results = pd.DataFrame({GAIN: so_far, ALONE: alone}).join(pd.DataFrame(sds).add_prefix(SD))
    options = offered.options.iloc[chosen].rename(columns={n: f"{n} (given)" for n in results})
    return pd.concat([options, results.set_axis(options.index)], axis=1)
