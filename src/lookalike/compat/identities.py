"""Descriptions of runs that an earlier release wrote in other terms."""

from typing import Any

_FEATURES = "observed features"


def upgraded_identity(earlier: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's `earlier` identity, as it is to be compared with that of this run.

    The first release's fit check took all data for features. Its checkpoint holds no simulations,
    so nothing in it depends on that.
    """
    if earlier.get("method") == "check_fit" and _FEATURES not in now:
        return {name: value for name, value in earlier.items() if name != _FEATURES}
    return earlier
