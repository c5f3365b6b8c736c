"""Feature maps that say outright which kind the data are of."""

from collections.abc import Callable, Mapping
from typing import Any

from lookalike.data.parts.objects import plain
from lookalike.data.rows import Rows
from lookalike.support import stored_names


@stored_names.DECLARED.in_pickles
class Declared:
    """`infer` takes the data as they come, as the `kind` of this name with these `options`. Called,
    it gives rows: by its own function, or else as that kind does."""

    options: Mapping[str, Any] = {}  # The second release pickled none.

    def __init__(
        self, name: str, kind: str, rows: Callable[[Any], Rows] | None = None, **options: Any
    ) -> None:
        self.__name__, self.kind, self._rows = name, kind, rows
        self.options = {key: value for key, value in options.items() if value is not None}

    def __call__(self, data: Any) -> Rows:
        if self._rows is not None:
            return self._rows(plain(data))
        from lookalike.data.parts.layout import NestedLayout

        return NestedLayout(data, self).kinds_rows()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "kind" not in state:
            from lookalike.compat.readings import finding_of

            state["kind"] = finding_of(state.pop("reading")).kinds[0]
        stored_names.DECLARED.restore(self, state)


# For all the data, or for some items of a dict by their keys.
Declarations = Declared | Mapping[Any, Declared] | None


def only_declare(features: Any) -> bool:
    """Whether a model's features leave the data as they come."""
    return features is None or isinstance(features, Declared | Mapping)
