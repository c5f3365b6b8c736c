"""Finding covariates and replicates among the data's items, from some whole simulations."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from lookalike.data.covariates import Covariate
from lookalike.data.kind import all_kinds, main_structure
from lookalike.data.parts.alignment import aligned
from lookalike.data.parts.layout import Layout, NestedLayout
from lookalike.data.parts.leaves import Leaf
from lookalike.data.parts.lists import Items, ListLeaf, size_of
from lookalike.data.parts.nests import Nest
from lookalike.data.parts.survey import Survey
from lookalike.data.pilot import MIN_PILOTS, PILOTS, ROUNDING, Pilot
from lookalike.data.recognition import Candidates
from lookalike.errors import InputError, Rejected
from lookalike.support.arrays import TINY, Array

_MIN_SIMULATIONS, _MAX_VALUES = 3, 4_000_000  # The second is of all simulations together.
_MIN_ROWS = 8  # Shorter items of one length are rows of a table.
_FEW_COLUMNS = 4  # So few plain columns in a list are learned well enough each on its own.
_FALSE_ALARM = 1e-4


def simulations_needed(layout: Layout) -> int:
    """How many `survey_of` should see. It is none if there is nothing that it could find."""
    if not isinstance(layout, NestedLayout):
        return 0
    leaves = list(layout.nest.leaves())
    has_structure = len(leaves) > 1 and any(len(leaf.names) > 1 for leaf in leaves)
    if not has_structure and not any(map(_may_be_replicates, layout.nest.lists())):
        return 0
    values = sum(leaf.observed.size for leaf in leaves)
    return int(np.clip(_MAX_VALUES // max(values, 1), MIN_PILOTS, PILOTS))


def survey_of(layout: Layout, outputs: list[Any]) -> Survey:
    """What a simulator's outputs show of the data that this layout reads."""
    if not isinstance(layout, NestedLayout) or not simulations_needed(layout):
        return Survey()
    data_sets = list(_each(lambda each: aligned(layout.matched(each), layout.observed), outputs))
    replicates = {}
    for nest in filter(_may_be_replicates, layout.nest.lists()):
        lists = list(_each(partial(layout.nest.item_for, nest), data_sets))
        with contextlib.suppress(InputError):  # Its items cannot be read alike.
            if surveyed := _as_replicates(nest, lists):
                replicates[nest.name] = surveyed
    survey = Survey(replicates=replicates)
    return replace(survey, covariates=_covariates(layout, survey, data_sets))


def _each(read: Callable[[Any], Any], data_sets: list[Any]) -> Iterator[Any]:
    """The results for those that can be read. The run itself reports the others."""
    for data in data_sets:
        with contextlib.suppress(InputError, Rejected):
            yield read(data)


def _covariates(layout: NestedLayout, survey: Survey, data_sets: list[Any]) -> dict[str, Any]:
    """`Survey.covariates`: each constant item goes to the first part whose kind can use it."""
    constants = _constants(layout, data_sets)
    if not 0 < len(constants) < len(list(layout.nest.leaves())):
        return {}
    unused = replace(survey, covariates=dict.fromkeys(each.name for each in constants))
    rest = NestedLayout(layout.observed, layout.declarations, survey=unused)
    simulated = [tables for tables, _ in _each(partial(rest.tables, rng=None), data_sets)]
    uses: dict[str, Any] = {}
    for at, part in enumerate(rest.parts):
        tables = [each[at] for each in simulated if each[at].shape[1] == len(part.names)]
        for kind in reversed(all_kinds().values()) if len(tables) >= _MIN_SIMULATIONS else ():
            if kind.name == part.kind if part.kind else kind.recogniser.may_use_covariates(part):
                recogniser = kind.recogniser(kind(part))
                free = [each for each in constants if each.name not in uses]
                placements = {each.name: recogniser.placement(tables, each) for each in free}
                placed = [each for each in free if placements[each.name] is not None]
                # One whose effect is too weak to show lies as another of its shape does.
                by_shape = {each.values.shape: placements[each.name] for each in reversed(placed)}
                for each in (each for each in free if each.values.shape in by_shape):
                    placement = placements[each.name] or by_shape[each.values.shape]
                    uses[each.name] = [rest.leaf_names(at)[0], kind.name, placement]
                if placed:
                    break
    return uses


def _constants(layout: NestedLayout, data_sets: list[Any]) -> list[Covariate]:
    """The arrays and tables that are the same in every simulation, and agree with the data."""
    leaves = [leaf for leaf in layout.nest.leaves() if isinstance(leaf, Leaf)]
    first: dict[Leaf, Array] = {}
    items = list(_each(lambda data: dict(layout.nest.paired(data)), data_sets))
    for item in items:
        for leaf in list(leaves):
            values = next(_each(leaf, [item[leaf]]), np.empty(0))
            if not np.array_equal(first.setdefault(leaf, values), values, equal_nan=True):
                leaves.remove(leaf)
    if len(items) < _MIN_SIMULATIONS:
        return []
    return [leaf.as_covariate() for leaf in leaves if _agree(first[leaf], leaf.observed)]


def _agree(simulated: Array, observed: Array) -> bool:
    if simulated.shape != observed.shape or len(observed) < 2:
        return False
    span = np.nanmax(observed) - np.nanmin(observed)
    return bool(span > 0 and np.allclose(simulated, observed, 0, ROUNDING * span, equal_nan=True))


def _may_be_replicates(nest: Nest) -> bool:
    leaves = list(nest.leaves())
    if isinstance(leaves[0], ListLeaf):
        return True
    if len(leaves) > 1:
        return True
    # The items of one array are its rows, unless they are long and few.
    count = len(nest.observed)
    return size_of(nest.observed[0]) >= _MIN_ROWS and count**2 <= leaves[0].observed.size


def _as_replicates(nest: Nest, lists: list[Any]) -> dict[str, Any] | None:
    """An entry of `Survey.replicates`, or None for a list that is better read as it was."""
    leaves, items = list(nest.leaves()), Items.of(nest.observed, nest.declared, None)
    lists = [each for each in lists if isinstance(each, list | tuple | np.ndarray)]
    # The pilots are the items in the place of the largest, since those share their design.
    largest = int(np.argmax(list(map(size_of, nest.observed))))
    examples = [each[min(largest, len(each) - 1)] for each in lists if len(each)]
    if len(examples) <= MIN_PILOTS:
        examples = [item for each in lists for item in each][:PILOTS]
    within = Survey(covariates=_covariates(items.layout, Survey(), examples))
    items = Items.of(nest.observed, nest.declared, {"within": asdict(within)})
    observed, simulated = items.read(nest.observed), list(_each(items.read, lists))
    pilots = [each for each in _each(items.layout.unchecked_tables, examples) if _is_usable(each)]
    if len(pilots) < MIN_PILOTS:
        return None
    shapes = [[[table.shape for table in item] for item in each] for each in (observed, *simulated)]
    one_shape = all(item == shapes[0][0] for each in shapes for item in each)
    kinds = _kinds_of(items, pilots, any_length=not one_shape)
    is_structure = any(all_kinds()[name].arrangement.is_structure for own in kinds for name in own)
    surveyed = {
        "within": asdict(within),
        "kinds": kinds,
        "sizes_vary": any(each != shapes[1] for each in shapes[2:]),
        "as_table": False,
    }
    if isinstance(leaves[0], ListLeaf):
        return surveyed
    width = sum(table.shape[1] for item in observed for table in item)
    if not is_structure and (width <= _FEW_COLUMNS or kinds == [["positions"]]):
        return None
    whole = [each for each in simulated if len(each) == len(observed)]
    is_array = all(isinstance(leaf, Leaf) for leaf in leaves)
    if is_array and (one_shape or not is_structure) and not _are_exchangeable(whole):
        return None
    is_numeric = sum(leaf.observed.size for leaf in leaves) == sum(
        t.size for i in observed for t in i
    )
    as_table = is_array and one_shape and is_numeric and len(observed[0]) == 1
    return surveyed | {"as_table": as_table and len(leaves) in (1, len(observed))}


def _is_usable(tables: list[Array]) -> bool:
    return not any(np.isinf(each).any() or (each.size and np.isnan(each).all()) for each in tables)


def _kinds_of(items: Items, pilots: list[list[Array]], *, any_length: bool) -> list[list[str]]:
    """The names of those that hold for each part of a replicate. A structure is read alone, since
    the order of its table may be an accident."""
    candidates = Candidates(items.layout.parts)
    excerpts = [(np.zeros(1), candidates.excerpt(tables)) for tables in pilots]
    circumstances = {"is_example": True, "any_length": any_length}
    parts = [
        Pilot.of(excerpts, at, part.observed, **circumstances)
        for at, part in enumerate(candidates.parts)
    ]
    holding = candidates.holding(candidates.recognise(parts))
    return [
        [kind.name for kind in kinds if kind.arrangement.is_structure or not main_structure(kinds)]
        for kinds in holding
    ]


def _are_exchangeable(simulated: list[list[list[Array]]]) -> bool:
    """Whether, in simulated lists, no place has items of its own sort, and neighbours are no more
    alike than other items. Each is cut to the shortest, and known by its moments and values."""
    if len(simulated) < MIN_PILOTS:
        return True
    positions, successions = [], []
    for items in simulated:
        shape = np.min([item[0].shape for item in items], axis=0)
        if not shape.all():
            continue
        values = np.nan_to_num(
            [item[0][: shape[0], : shape[1]] for item in items], posinf=0, neginf=0
        )
        flat = values.reshape(len(values), -1)
        moments = np.column_stack([flat.mean(axis=1), flat.std(axis=1)])
        positions.append(z := (moments - moments.mean(axis=0)) / (moments.std(axis=0) + TINY))
        cells = (flat - flat.mean(axis=0)) / (flat.std(axis=0) + TINY)
        # Under exchangeability, two of k standardised values have the mean product -1 / (k - 1).
        excesses = [x[1:] * x[:-1] + (x**2).mean(axis=0) / (len(x) - 1) for x in (z, cells)]
        successions.append([each.mean() for each in excesses])
    if len(positions) < MIN_PILOTS:
        return True
    scores = np.hstack([np.reshape(positions, (len(positions), -1)), successions])
    errors = scores.std(axis=0, ddof=1) / np.sqrt(len(scores))
    limit = -special.stdtrit(len(scores) - 1, _FALSE_ALARM / scores.shape[1])
    return bool((np.abs(scores.mean(axis=0)) <= limit * errors + 1e-6).all())
