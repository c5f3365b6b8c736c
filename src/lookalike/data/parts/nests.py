"""Dicts, tuples and short lists of data, taken apart into leaves."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.arrangement import Arrangement
from lookalike.data.declared import Declarations, Declared
from lookalike.data.kind import all_kinds, claimant
from lookalike.data.parts.alignment import label_order
from lookalike.data.parts.leaves import ClaimedLeaf, Leaf
from lookalike.data.parts.lists import ListLeaf, is_list_of_data_sets
from lookalike.data.parts.objects import plain
from lookalike.data.parts.survey import Survey
from lookalike.errors import InputError, suggest

_MAX_LISTED = 12  # A longer list or tuple of arrays holds rows, and not parts.
MAX_PARTS = 40

AnyLeaf = Leaf | ClaimedLeaf | ListLeaf


class Nest:
    """A leaf, or the items of a dict, tuple or short list."""

    def __init__(
        self, name: str, observed: Any, declared: Declarations, survey: Survey, *, claims: bool
    ) -> None:
        self.name, self.observed, self.declared = name, observed, declared
        self._leaf: AnyLeaf | None = None
        self._items: dict[Any, Nest] = {}
        self.is_list = claims and is_list_of_data_sets(observed)
        surveyed = survey.replicates.get(name)
        if self.is_list and (
            not surveyed["as_table"] if surveyed else _has_no_other_reading(observed, declared)
        ):
            self._leaf = ListLeaf(name, observed, declared, surveyed)
            return
        own = declared if isinstance(declared, Declared) else None
        kind, owner = own and all_kinds()[own.kind], claimant(observed) if claims else None
        is_structure = kind and kind.arrangement.is_structure
        # A declaration wins, unless the object cannot be the table that it is declared to be.
        if kind and (is_structure or not owner or isinstance(observed, pd.DataFrame)):
            is_dict = isinstance(plain(observed), Mapping)
            owner = kind if kind.conversion.takes_declared and not is_dict else None
        is_whole = owner or (is_structure and isinstance(observed, list))
        items = {} if is_whole else _items(observed := plain(observed))
        if owner:
            self._leaf = ClaimedLeaf(name, observed, owner, own if owner is kind else None)
        elif not items:
            self._leaf = Leaf(name, [] if isinstance(observed, Mapping) else observed, own)
        by_key = declared if isinstance(declared, Mapping) else dict.fromkeys(items, own)
        for key in (key for key in by_key if key not in items):
            raise InputError(
                f"The features name the part {key!r}, which the data do not have. "
                + (suggest(key, list(map(str, items))) if items else "They are no dict.")
            )
        self._items = {
            key: Nest(_joined(name, key), item, by_key.get(key), survey, claims=claims)
            for key, item in items.items()
        }

    @property
    def is_leaf(self) -> bool:
        return self._leaf is not None

    def leaves(self) -> Iterator[AnyLeaf]:
        if self._leaf is not None:
            yield self._leaf
        for item in self._items.values():
            yield from item.leaves()

    def lists(self) -> Iterator["Nest"]:
        """The outermost nests that are lists of data sets."""
        if self.is_list:
            yield self
        else:
            for item in self._items.values():
                yield from item.lists()

    def item_for(self, nest: "Nest", data: Any) -> Any:
        """What a data set has in the place of a nest within this one, or None."""
        if nest is self:
            return data
        items = self._matched(plain(data)) if self._items else []
        pairs = zip(self._items.values(), items, strict=True)
        inside = (each.item_for(nest, item) for each, item in pairs)
        return next((each for each in inside if each is not None), None)

    def paired(self, data: Any) -> Iterator[tuple[AnyLeaf, Any]]:
        """Each leaf, with what a data set has in its place."""
        if self._leaf is not None:
            yield self._leaf, data
            return
        for nest, item in zip(self._items.values(), self._matched(plain(data)), strict=True):
            yield from nest.paired(item)

    def _matched(self, data: Any) -> list[Any]:
        ours = list(self._items)
        if hasattr(data, "keys"):
            theirs = list(data.keys())
            order = range(len(ours)) if theirs == ours else label_order(ours, theirs)
            if order is None and len(theirs) == len(ours) and not isinstance(ours[0], str):
                order = range(len(ours))
            if order is not None:
                return [data[theirs[at]] for at in order]
            found = str(theirs[:20])
        elif _is_container(data):
            if len(data) == len(ours):
                return list(data)
            found = f"a {type(data).__name__} of {len(data)}"
        else:
            found = f"a {type(data).__name__}"
        raise InputError(
            f"The observed data have the parts {ours[:20]}, but the simulated ones are {found}. "
            "Make the simulator return the same parts. If their number varies, give features=."
        )


def _has_no_other_reading(data_sets: Any, declared: Declarations) -> bool:
    """Whether a list of data sets is neither a few parts nor one array."""
    kind = all_kinds()[declared.kind] if isinstance(declared, Declared) else None
    is_structure = kind is not None and kind.arrangement.is_structure
    if not (is_structure and isinstance(data_sets, list)) and _items(data_sets):
        return False
    if claimant(data_sets[0]) or isinstance(plain(data_sets[0]), Mapping):
        return True
    try:
        shapes = {np.shape(plain(item)) for item in data_sets}
    except ValueError:
        return True
    if kind is not None and kind.arrangement is Arrangement.OBJECT:
        return all(len(shape) > 1 for shape in shapes)  # Other items are rows of one object.
    return len(shapes) > 1


def _items(data: Any) -> dict[Any, Any]:
    """The parts of a container, and none for what is one array."""
    if isinstance(data, Mapping):
        return dict(data)
    if not isinstance(data, list | tuple) or len(data) > (
        MAX_PARTS if isinstance(data, tuple) else _MAX_LISTED
    ):
        return {}
    if len(data) and all(map(claimant, data)):
        return dict(enumerate(data))
    sizes = [len(each) if _is_container(each) else -1 for each in data]
    records = all(isinstance(each, Mapping) for each in data) and isinstance(data, list)
    # A few long arrays are variables, as in (x, y). Many short ones are rows.
    least = max(len(data), 2) if isinstance(data, tuple) else _MAX_LISTED
    apart = len(set(sizes)) > 1 or min(sizes, default=0) > least
    return dict(enumerate(data)) if apart and not records else {}


def _is_container(item: Any) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str) and getattr(item, "ndim", 1) > 0


def _joined(name: str, key: Any) -> str:
    own = key if isinstance(key, str) else f"part {key}"
    return f"{name}.{own}" if name else own
