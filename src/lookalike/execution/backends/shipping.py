"""Sending a job to another process."""

import io
import pickle
import random
from typing import Any

import cloudpickle
import numpy as np

from lookalike.errors import InputError
from lookalike.execution.holdings import inventory
from lookalike.execution.job import Job
from lookalike.support import global_state

_GENERATORS = np.random.RandomState, np.random.BitGenerator, random.Random


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, held: Any) -> Any:
        kind = type(held)
        if isinstance(held, _GENERATORS) and (name := global_state.name_of(held)):
            return global_state.by_name, (name,)  # A copy would escape the seeding.
        if _is_new_style_law(kind):
            # Called without arguments, as pickle calls it, Normal.__new__ gives a StandardNormal.
            return object.__new__, (kind,), vars(held)
        return super().reducer_override(held)


def _is_new_style_law(kind: type) -> bool:
    return any(
        base.__module__ == "scipy.stats._distribution_infrastructure" for base in kind.__mro__
    )


def pack(job: Job) -> bytes:
    """The job as bytes, lambdas and closures included, with an inventory of what they hold."""
    try:
        _Pickler(content := io.BytesIO()).dump((job, _inventory(job)))
        return content.getvalue()
    except Exception as error:
        raise InputError(
            f"The simulator, features or data cannot be sent to another process ({error}). Open "
            "files, locks and connections inside the simulator, or run with workers=1 and no "
            "timeout."
        ) from error


def unpack(payload: bytes) -> Job:
    """The job that `pack` was given, which knows what has been `altered` on the way."""
    try:
        loaded: tuple[Job, dict[str, str]] = pickle.loads(payload)
    except Exception as error:
        raise InputError(
            f"A worker could not load the model ({type(error).__name__}: {error}). Every module "
            "that the simulator uses must be importable there."
        ) from None
    job, sent = loaded
    job.altered = tuple(
        f"{path} is {sent[path]} in the main process, and {found} in a worker"
        for path, found in _inventory(job).items()
        if sent.get(path, found) != found
    )
    return job


def _inventory(job: Job) -> dict[str, str]:
    return inventory("simulator", job.simulator.function) | inventory(
        "features", job.measure.users_function
    )
