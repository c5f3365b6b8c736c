"""Sending a job to another process."""

import pickle

import cloudpickle

from lookalike.errors import InputError
from lookalike.execution.job import Job


def pack(job: Job) -> bytes:
    """The job as bytes, lambdas and closures included."""
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(
            f"The simulator, features or data cannot be sent to another process ({error}). Open "
            "files, locks and connections inside the simulator, or run with workers=1 and no "
            "timeout."
        ) from error


def unpack(payload: bytes) -> Job:
    """The job that `pack` was given."""
    try:
        job: Job = pickle.loads(payload)
    except Exception as error:
        raise InputError(
            f"A worker could not load the model ({type(error).__name__}: {error}). Every module "
            "that the simulator uses must be importable there."
        ) from None
    return job
