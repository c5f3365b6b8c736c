"""Any nested value as a JSON outline and named arrays of bytes. Decoding runs no code of a file's.

What `encode` accepts, `decode` returns equal and of the same types. The types are in `kinds/`.
An outline describes a list of values: it has a group for each kind among them, with that kind's
parts, and an `order` that says from which group each value comes.
"""

import functools
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.storage.kinds import arrays, libraries, records, standard, structures, tables, times
from lookalike.storage.kinds.kind import Kind, Unsavable
from lookalike.support.arrays import Array

_KINDS: dict[str, Kind] = {
    kind.name: kind
    for module in (standard, arrays, times, tables, libraries, structures, records)
    for kind in module.KINDS
}
Outline = dict[str, Any]


def encode(value: Any) -> tuple[Outline, dict[str, Array]]:
    """The value's outline and arrays. Raises `Unsavable` if it would not come back as it is."""
    stored: dict[str, Array] = {}
    try:
        return _encode_list([value], stored), stored
    except RecursionError:
        raise Unsavable("a container that holds itself or is nested very deeply") from None


def decode(outline: Outline, stored: dict[str, Array]) -> Any:
    """The inverse of `encode`."""
    return _decode_part(outline, stored)[0]


def refusal(error: Unsavable, consequence: str) -> InputError:
    """The error for data that only a pickle could hold."""
    return InputError(
        f"{consequence}: {error} cannot be saved, as a file holds no code. Put numbers, text, "
        "dates, arrays or tables in its place; they may be in a dict, list, tuple or dataclass."
    )


@functools.lru_cache(maxsize=1024)
def _kind_of(cls: type) -> Kind:
    for kind in _KINDS.values():
        if kind.accepts(cls):
            return kind
    raise Unsavable(f"an object of the class {cls.__name__}")


def _encode_list(values: list[Any], stored: dict[str, Array]) -> Outline:
    kinds = {cls: _kind_of(cls) for cls in set(map(type, values))}
    if len(kinds) == 1 and (kind := kinds[type(values[0])]).variant is None:
        return {"groups": [_encode_group(kind, values, stored)]}
    groups: dict[tuple[str, Any], list[int]] = {}
    for at, value in enumerate(values):
        kind = kinds[type(value)]
        groups.setdefault((kind.name, kind.variant and kind.variant(value)), []).append(at)
    outline: Outline = {"groups": []}
    order = np.empty(len(values), np.min_scalar_type(len(groups)))
    for number, ((name, _), places) in enumerate(groups.items()):
        order[places] = number
        outline["groups"].append(_encode_group(_KINDS[name], [values[at] for at in places], stored))
    return outline | {"order": _encode_part(order, stored)} if len(groups) > 1 else outline


def _encode_group(kind: Kind, values: list[Any], stored: dict[str, Array]) -> list[Any]:
    return [kind.name, *(_encode_part(part, stored) for part in kind.split(values))]


def _encode_part(part: list[Any] | Array, stored: dict[str, Array]) -> Outline:
    if isinstance(part, list):
        return _encode_list(part, stored)
    name = f"bytes.{len(stored)}"
    stored[name] = np.ascontiguousarray(part).view(np.uint8)
    return {"array": name, "dtype": part.dtype.str}


def _decode_part(outline: Outline, stored: dict[str, Array]) -> Any:
    if "array" in outline:
        # NumPy refuses to view bytes as objects, so a file cannot forge a pointer.
        return np.require(stored[outline["array"]].view(outline["dtype"]), None, ["A", "W"])
    groups = [
        _KINDS[name].join(*(_decode_part(part, stored) for part in parts))
        for name, *parts in outline["groups"]
    ]
    if "order" not in outline:
        return groups[0] if groups else []
    remaining = list(map(iter, groups))
    return [next(remaining[number]) for number in _decode_part(outline["order"], stored).tolist()]
