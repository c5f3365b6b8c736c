"""Modules that have moved, under the names by which released pickles know them."""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "lookalike.inference": "lookalike.methods",
    "lookalike.inference.estimation": "lookalike.methods.point.estimation",
    "lookalike.laws": "lookalike.model.laws",
    "lookalike.prior": "lookalike.model.prior",
    "lookalike.simulator": "lookalike.model.simulator",
    "lookalike.streams": "lookalike.support.streams",
}


class FormerPaths:
    """A finder and loader for `sys.meta_path`, so that nothing is imported until it is wanted."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default, an empty module, will do."""

    def exec_module(self, module: ModuleType) -> None:
        present = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({k: v for k, v in present.items() if isinstance(v, type)})
