"""Errors and notes on standard error: one message, and a traceback only of the user's code."""

import os
import shlex
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from lookalike.errors import InferenceWarning, InputError, SimulationError

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep

TYPED = "lookalike.arguments"


def say(message: object) -> None:
    """Print to standard error, as plain text."""
    from lookalike.support.text import printable

    click.echo(printable(message), err=True)


def show(result: object) -> None:
    """Print to standard output, spelling out the characters that its encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(str(result).encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def reporting(debug: bool) -> Iterator[None]:
    """Turn errors into a message and status 1. Results carry their warnings, so none is echoed."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InferenceWarning)
            yield
    except KeyboardInterrupt:
        say("Interrupted before there was a result.")
        sys.exit(130)
    except BrokenPipeError:
        raise  # Click ends quietly when the reader of a pipe has gone.
    except Exception as error:
        if debug:
            raise
        _show_user_frames(error.__cause__ or error)
        if isinstance(error, InputError | SimulationError):
            say(f"Error: {error}".replace('on_error="reject"', "--on-error reject"))
        else:
            say(f"Error: {type(error).__name__}: {error}. Run with --debug for the traceback.")
        sys.exit(1)


@contextmanager
def saying_warnings() -> Iterator[None]:
    """For a result that does not carry its warnings."""
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", InferenceWarning)
        yield
    for each in issued:
        say(f"Warning: {each.message}")


def _show_user_frames(error: BaseException) -> None:
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (_PACKAGE, *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib")))
    own = [f for f in frames if os.path.isabs(f.filename) and not f.filename.startswith(libraries)]
    if own:
        say("Traceback (most recent call last):\n" + "".join(traceback.format_list(own)).rstrip())
    for note in getattr(error, "__notes__", ()):
        say(note)


def command_line() -> str:
    """The command as it was typed."""
    return shlex.join(["lookalike", *click.get_current_context().meta.get(TYPED, ())])
