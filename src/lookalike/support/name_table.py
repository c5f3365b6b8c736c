"""Between a class's attributes and the names under which files and pickles hold them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")


class NameTable:
    """The stored names of one class.

    Parameters
    ----------
    names
        The stored names, separated by spaces. Some files hold only the values, in this order.
    attributes
        From a stored name to its attribute, where the two differ.
    formerly
        From a name that an earlier release wrote to the one in `names` that has replaced it.
    """

    def __init__(
        self,
        names: str,
        attributes: Mapping[str, str] | None = None,
        formerly: Mapping[str, str] | None = None,
    ) -> None:
        self.attributes = {name: name for name in names.split()} | dict(attributes or {})
        earlier = {old: self.attributes[new] for old, new in (formerly or {}).items()}
        self._readable = self.attributes | earlier

    def stored(self, record: Any, prefix: str = "") -> dict[str, Any]:
        """The record's values by their stored names, each after the `prefix`."""
        return {prefix + name: getattr(record, own) for name, own in self.attributes.items()}

    def values(self, record: Any) -> list[Any]:
        """The record's values in their stored order."""
        return list(self.stored(record).values())

    def fields(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Stored values by their attributes. An unknown name stays, so that nothing is lost."""
        return {self._readable.get(name, name): value for name, value in stored.items()}

    def fields_among(self, stored: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        """The `fields` of one record, from among the values of several."""
        present = (name for name in self._readable if prefix + name in stored)
        return self.fields({name: stored[prefix + name] for name in present})

    def fields_in_order(self, values: Iterable[Any]) -> dict[str, Any]:
        """The `fields` of what `values` returned. An earlier release may lack the last ones."""
        return dict(zip(self.attributes.values(), values, strict=False))

    def state(self, record: Any) -> dict[str, Any]:
        """What a pickle holds: the `stored` values, and any others that were set on the record."""
        known, own = set(self.attributes.values()), getattr(record, "__dict__", {})
        return {name: each for name, each in own.items() if name not in known} | self.stored(record)

    def restore(self, record: Any, state: Any) -> None:
        """Give a bare instance its pickled `state`."""
        if isinstance(state, tuple):  # Python's default for a class with slots.
            state = (state[0] or {}) | state[1]
        for name, value in self.fields(state).items():
            object.__setattr__(record, name, value)  # The class may be frozen.

    def in_pickles(self, cls: type[T]) -> type[T]:
        """The class, which now pickles by `state` and `restore` where it has no way of its own."""
        methods = {
            "__getstate__": lambda record: self.state(record),
            "__setstate__": lambda record, state: self.restore(record, state),
        }
        for name, method in methods.items():
            if name not in vars(cls):
                setattr(cls, name, method)
        return cls
