"""A tree that ArviZ 0.x takes too.

ArviZ 1 works on an `xarray.DataTree`, which `to_arviz` has always returned. ArviZ 0.x wants its own
`InferenceData`, a mapping of datasets. Where that version is installed, the tree passes for one.
"""

import importlib
from importlib import metadata
from typing import Any

import xarray as xr


def for_installed_arviz(tree: xr.DataTree) -> xr.DataTree:
    """The tree itself, unless ArviZ 0.x is installed."""
    try:
        older = metadata.version("arviz").startswith("0.")
    except metadata.PackageNotFoundError:
        older = False
    if not older:
        return tree
    importlib.import_module("arviz").InferenceData.register(InferenceTree)
    return InferenceTree(tree.to_dataset(), dict(tree.children))


class InferenceTree(xr.DataTree):  # type: ignore[no-untyped-call]
    """Its groups are datasets when they are asked for by name."""

    __slots__ = ()

    def __getitem__(self, key: str) -> Any:
        if key in self.children and not self.children[key].children:
            return _Group.of(self.children[key])
        return super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in self.children:
            return self[name]
        return super().__getattr__(name)

    @property
    def groups(self) -> "_Paths":
        """The paths of all nodes. Called, as ArviZ does, it gives the groups' names."""
        return _Paths(super().groups)

    @property
    def _groups(self) -> list[str]:
        return list(self.children)

    _groups_all = _groups


class _Paths(tuple[str, ...]):
    __slots__ = ()

    def __call__(self) -> list[str]:
        return [path[1:] for path in self if path != "/"]


class _Group(xr.Dataset):  # type: ignore[no-untyped-call]
    """A node's dataset, which also has the node's attributes and writes through to it."""

    __slots__ = ("_node",)

    @classmethod
    def of(cls, node: xr.DataTree) -> "_Group":
        group = cls(node.data_vars, node.coords, node.attrs)
        object.__setattr__(group, "_node", node)
        return group

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("_") or not hasattr(self, "_node"):
                raise
            return getattr(self._node, name)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if hasattr(self, "_node"):
            self._node[key] = value
