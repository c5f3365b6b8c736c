"""From flags to the run options."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lookalike.errors import InputError


@contextmanager
def run_options(arguments: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The run options, with a Dask client for as long as the block lasts."""
    options = given(arguments, "workers", "max_seconds", "timeout", "on_error", "keep_mb")
    options.update(rng=arguments["seed"], progress=not arguments["quiet"])
    if arguments["scheduler"] is None:
        yield options
        return
    try:
        from distributed import Client

        client = Client(arguments["scheduler"], timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs the dask extra: pip install distributed.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at that address: {error}") from None
    with client:
        yield {**options, "executor": client}


def given(arguments: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those of the named arguments that the user gave."""
    return {name: arguments[name] for name in names if arguments[name] not in (None, ())}
