"""Feature maps: functions that turn a data set into rows."""

from lookalike.features.groups import combine, per_group
from lookalike.features.rows import Rows
from lookalike.features.series import vector, windows

__all__ = ["Rows", "combine", "per_group", "vector", "windows"]
