"""An outside executable as the simulator."""

import contextlib
import inspect
import os
import re
import shutil
import signal
import string
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support import stored_names
from lookalike.tables.arrays import read_grid
from lookalike.tables.options import ReadOptions
from lookalike.tables.output import parse_output
from lookalike.tables.structures.formats import own_format

_STDERR_SHOWN = 2000
_own_process_group = os.name == "posix"


def share_process_group() -> None:
    """Keep programs in this process's group. A worker's whole group is killed on a timeout."""
    global _own_process_group
    _own_process_group = False


class ProgramError(RuntimeError):
    """The program failed, or wrote something other than a table of numbers."""


class Program:
    """A simulator that runs an outside program, with no shell, in a temporary folder of its own.

    Parameters
    ----------
    arguments
        The command, such as ``["./sim", "--rate={rate}", "--seed={seed}"]``. Braces take a
        parameter, ``{seed}`` (from 1 to 2^31 - 1) or ``{size}`` (the observed length); write
        ``{{`` for a literal brace. An argument that names an existing file by a relative path or
        with ``~`` is made absolute. A vector ``{theta}`` gives its entries with commas between, and
        ``{theta[0]}`` the first.
    output
        The file that the program writes in its folder. Without it, standard output is read.

    Notes
    -----
    The output is a table of numbers, separated by commas, tabs or spaces. With a header line it
    becomes a DataFrame; without one, an array, which is 1-D if it is a single row or column. It may
    also be Newick text, ms output, a VCF file, an image or a NumPy array.
    """

    def __init__(
        self, arguments: Sequence[str | os.PathLike[str]], *, output: str | None = None
    ) -> None:
        if isinstance(arguments, str) or not arguments:
            raise InputError('Give the command as a list, such as ["./sim", "--rate={rate}"].')
        if output is not None and (Path(output).is_absolute() or ".." in Path(output).parts):
            raise InputError(f"output={output!r} must be a name inside the program's own folder.")
        command, *rest = map(str, arguments)
        executable = shutil.which(os.path.expanduser(command))
        if executable is None:
            raise InputError(
                f"{command!r} is not found or not executable. Check its path and mode."
            )
        self._output = output
        self._arguments = [
            _literal(os.path.abspath(executable)),
            *(each if each == output else _anchored(each) for each in rest),
        ]
        self.__name__ = Path(command).name
        self.__signature__ = self._signature()

    def __getstate__(self) -> dict[str, Any]:
        """A signature with a reserved word in it cannot be unpickled, so it is made again."""
        return stored_names.PROGRAM.state(self) | {"__signature__": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored_names.PROGRAM.restore(self, state)
        self.__signature__ = self._signature()

    def _signature(self) -> inspect.Signature:
        names = dict.fromkeys(name for each in self._arguments for name in _placeholders(each))
        return inspect.Signature(
            [inspect.Parameter("rng", inspect.Parameter.POSITIONAL_ONLY)]
            + [_keyword(name) for name in names if name != "seed"]
        )

    def __call__(self, rng: np.random.Generator, /, **parameters: Any) -> pd.DataFrame | Any:
        values = {"seed": int(rng.integers(1, 2**31)), **parameters}
        values |= {k: _Entries(v.tolist()) for k, v in values.items() if isinstance(v, np.ndarray)}
        command = [argument.format_map(values) for argument in self._arguments]
        with tempfile.TemporaryDirectory(prefix="lookalike-") as scratch:
            folder, stdout, stderr = (Path(scratch, name) for name in ("run", "stdout", "stderr"))
            folder.mkdir()
            status = _execute(command, folder, stdout, stderr)
            result = stdout if self._output is None else folder / self._output
            if status:
                problem = f"ended with status {status}"
            elif not result.is_file():
                problem = f"did not write {self._output!r}"
            else:
                try:
                    return _output_in(result)
                except InputError as error:
                    problem = f"wrote a file that cannot be used ({error})"
                except ValueError as error:
                    problem = f"wrote {error}"
            with stderr.open("rb") as log:
                log.seek(max(stderr.stat().st_size - _STDERR_SHOWN, 0))
                ending = log.read().decode(errors="replace").strip()
        raise ProgramError(f"{command} {problem}. Its standard error ends:\n{ending or '(empty)'}")


def _output_in(path: Path) -> Any:
    with path.open("rb") as file:
        whole = own_format(file, ReadOptions(), None)
        if whole is None and file.read(6) == b"\x93NUMPY":
            file.seek(0)
            return read_grid(file, (1, 2))
    return whole.data if whole else parse_output(path.read_text("utf-8-sig", errors="replace"))


class _Entries(list[Any]):
    """A vector in a command: all its entries with commas between, or one of them by its index."""

    def __format__(self, specification: str) -> str:
        return ",".join(format(entry, specification) for entry in self)


def _execute(command: list[str], folder: Path, stdout: Path, stderr: Path) -> int:
    with stdout.open("wb") as out, stderr.open("wb") as err:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=_own_process_group,
        )
    try:
        return process.wait()
    except BaseException:
        if _own_process_group:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        raise


def _anchored(argument: str) -> str:
    """An existing file's absolute path, since the program runs in another folder."""
    path = os.path.expanduser(argument) if not os.path.isfile(argument) else argument
    return _literal(os.path.abspath(path)) if os.path.isfile(path) else argument


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _placeholders(argument: str) -> list[str]:
    try:
        names = [part[1] for part in string.Formatter().parse(argument) if part[1] is not None]
        names = [re.sub(r"\[\d+\]$", "", name) for name in names]
        if all(name.isidentifier() for name in names):
            return names
    except ValueError:
        pass
    raise InputError(
        f"In the argument {argument!r}, braces must hold a parameter's name. Write {{{{ and }}}} "
        "for literal braces."
    )


def _keyword(name: str) -> inspect.Parameter:
    """Made in two steps, since a parameter may be called "lambda", which Python reserves."""
    parameter = inspect.Parameter("name", inspect.Parameter.KEYWORD_ONLY)
    parameter._name = name  # type: ignore[attr-defined]  # noqa: SLF001
    return parameter
