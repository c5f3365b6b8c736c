"""The runs that are learned from, as numbers, and which of them each draw takes its noise from."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, spatial

from lookalike.errors import InputError
from lookalike.estimators.hidden.runs import Lending
from lookalike.estimators.hidden.scales import scale_of
from lookalike.inference.hidden import doubts
from lookalike.inference.hidden.cells import Cells, form_of
from lookalike.inference.hidden.evidence import require_fitted_data
from lookalike.inference.hidden.pairing import Pairing
from lookalike.inference.hidden.request import MIN_RUNS, Request
from lookalike.inference.hidden.simulating import Runs, posterior_points
from lookalike.model import Model, prior_of
from lookalike.model.parameters import Parameters
from lookalike.numerics.whitening import whitening_matrix
from lookalike.results.posterior import Posterior
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array

_DRAWS_OF_KEPT_RUNS = 1000
_MAX_KEPT, _ENOUGH_KEPT = 2000, 200


@dataclass(frozen=True)
class LearningRuns:
    """The plain runs' `outputs` and their `cells`, the same numbers under each of the `scenarios`,
    and the parameters' `points` (m, d) of the draws that are to be made of them."""

    outputs: list[Any]
    cells: Cells
    scenarios: dict[str, Array]
    pairing: Pairing
    points: Array
    lending: Lending


def learning_runs(
    request: Request,
    posterior: Posterior,
    runs: Runs,
    kept: Simulations | None,
    rng: np.random.Generator,
) -> LearningRuns:
    """The new `runs` that succeeded in every scenario, and the `kept` ones near the posterior."""
    model = request.model
    reference = posterior_points(posterior, model, _DRAWS_OF_KEPT_RUNS, rng)
    whitened = _whitening(prior_of(model).parameters, reference)
    versions = zip(runs.outputs, *runs.scenarios.values(), strict=True)
    new = np.flatnonzero([all(each is not None for each in run) for run in versions])
    points, outputs = runs.points[new], [runs.outputs[at] for at in new]
    if kept is not None:
        kept_points, kept_outputs = _nearest_kept(kept, model, whitened, outputs[:1])
        points, outputs = np.vstack([points, kept_points]), outputs + kept_outputs
    _require_enough(len(outputs), request)

    changed = [[each[at] for at in new] for each in runs.scenarios.values()]
    cells, pairing = read_outputs(request, posterior, outputs, changed)
    plain, *under_scenarios = np.split(cells.runs, 1 + len(changed))
    # As in the fit, a run that is not finite where the data are has failed.
    usable = np.flatnonzero(np.isfinite(plain[:, ~np.isnan(pairing.values)]).all(axis=1))
    _require_enough(len(usable), request)
    cells.runs = plain[usable]

    of_draws = runs.points if request.simulations else reference
    if request.simulations:  # A draw has its own run, unless that failed.
        new = new[usable[usable < len(new)]]
        donors = rng.integers(len(usable), size=len(of_draws))
        donors[new] = np.arange(len(new))
    else:
        donors = _matched_donors(whitened(of_draws), whitened(points[usable]))
    return LearningRuns(
        [outputs[at] for at in usable],
        cells,
        {name: each[usable] for name, each in zip(runs.scenarios, under_scenarios, strict=True)},
        pairing,
        of_draws,
        Lending(whitened(points[usable]), whitened(of_draws), donors),
    )


def read_outputs(
    request: Request, posterior: Posterior, outputs: list[Any], changed: Sequence[list[Any]] = ()
) -> tuple[Cells, Pairing]:
    """The cells of the plain outputs and then of each scenario's. Raises `InputError` if the
    posterior is of other data, or nothing could be hidden."""
    cells = Cells([*outputs, *(each for scenario in changed for each in scenario)])
    if changed and cells.irregular and cells.irregular != Cells(outputs).irregular:
        raise InputError(
            "Under a scenario the simulator returns other rows or columns than in the plain run, "
            "so the two cannot be paired. Make it return the same."
        )
    pairing = Pairing(request.observed, cells, outputs)
    require_fitted_data(posterior, request.observed, pairing, cells, outputs)
    may_hide = np.isnan(pairing.values).any() or pairing.matching.hidden(outputs[0])
    if not (may_hide or request.scenarios or doubts.left_out(cells, pairing, outputs[0])):
        raise InputError(doubts.NOTHING_HIDDEN)
    return cells, pairing


def _require_enough(count: int, request: Request) -> None:
    if count >= MIN_RUNS:
        return
    cause = (
        f"Only {count} runs succeeded or were kept"
        if request.simulations
        else f"The posterior has kept {count} runs that this model would have given"
    )
    raise InputError(f"{cause}, and infer_hidden needs {MIN_RUNS}. Raise simulations.")


def _whitening(parameters: Parameters, draws: Array) -> Callable[[Array], Array]:
    """A map of points under which these posterior draws (m, d) are roughly N(0, I)."""
    scales = [scale_of(column[:, None]) for column in draws.T]

    def mapped(points: Array) -> Array:
        columns = [
            column[:, None] == np.unique(known)[1:] if owner.labels else scale(column)
            for owner, scale, column, known in zip(
                parameters.owners, scales, points.T, draws.T, strict=True
            )
        ]
        return np.column_stack(columns).astype(float)

    centre = mapped(draws).mean(axis=0)
    matrix = whitening_matrix((mapped(draws) - centre) * (np.ptp(mapped(draws), axis=0) > 0), 1e-6)
    return lambda points: (mapped(points) - centre) @ matrix


def _nearest_kept(
    kept: Simulations, model: Model, whitened: Callable[[Array], Array], examples: list[Any]
) -> tuple[Array, list[Any]]:
    """The points and outputs of the runs in the posterior's region that have an example's form.
    With no example they have the commonest form, and there are enough of them if there can be."""
    points = prior_of(model).parameters.points(kept.parameters)
    u = whitened(points)
    squares, width = (u**2).sum(axis=1), max(u.shape[1], 1)
    order = [at for at in np.argsort(squares, kind="stable") if kept.data[at] is not None]
    near = int(np.count_nonzero(squares[order] < 2 * width + 6 * np.sqrt(width)))
    order = order[: min(max(near, _ENOUGH_KEPT * (not examples)), _MAX_KEPT)]
    forms = [form_of(kept.data[at]) for at in order]
    if examples:
        wanted = form_of(examples[0])
        order = [at for at, form in zip(order, forms, strict=True) if form == wanted]
    elif order and (commonest := Counter(forms).most_common(1)[0])[1] > len(order) / 2:
        order = [at for at, form in zip(order, forms, strict=True) if form == commonest[0]]
    order.sort()
    return points[order], [kept.data[at] for at in order]


def _matched_donors(draws: Array, runs: Array) -> Array:
    """For each of the whitened draws (m, d) a run (n, d) near it. No run serves more of them than
    it must."""
    nearest = np.argsort((runs**2).sum(axis=1), kind="stable")[: 2 * len(draws)]
    pool = np.resize(nearest, max(len(nearest), len(draws)))
    costs = spatial.distance.cdist(draws, runs[pool], "sqeuclidean")
    return np.asarray(pool[optimize.linear_sum_assignment(costs)[1]])
