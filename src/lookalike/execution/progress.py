"""The progress display: one live line on a terminal, plain lines elsewhere, on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from lookalike.support.compiled import compilations

_PLAIN_SECONDS, _LIVE_SECONDS = 10.0, 0.1  # Between lines.
_NOTICEABLE_SECONDS = 0.5


@dataclass
class Stage:
    """A step of a run, whose `goal` counts acceptances if it has a threshold, else simulations.

    `ahead` is the goal of all later stages together, and `fits_ahead` the work of fitting that is
    left, in quick fits.
    """

    title: str
    goal: int
    ahead: int = 0
    threshold: float | None = None
    open_ended: bool = False  # The goal is only a limit.
    fits_ahead: float = 0


class Progress:
    """Shows the current stage, and leaves a line for each finished one."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._live: Any = None
        self._ess: float | None = None
        self._compiling_told = compilations.seconds
        self._a_fit: float | None = None  # In seconds.
        self.begin(Stage("simulating", 0))

    def begin(self, stage: Stage) -> None:
        """Start a stage."""
        self._stage = stage
        self._simulations = self._accepted = self._untimed = 0
        self._started = self._advanced = _working_time()
        self._shown = time.monotonic()

    def advance(self, simulations: int, accepted: int) -> None:
        """Count finished simulations, and redraw if that is due."""
        if not self._simulations:  # The first batch pays for starting, and says little of pace.
            self._started = _working_time()
            self._untimed = simulations if self._stage.threshold is None else accepted
        self._simulations += simulations
        self._accepted += accepted
        self._advanced = _working_time()
        self._show(self._line)

    @contextmanager
    def quick_fit(self) -> Iterator[None]:
        """Time one, for the estimate of the time that is left."""
        started = _working_time()
        yield
        self._a_fit = _working_time() - started

    def fitting(self) -> Callable[[], None]:
        """A function that shows the long work between simulations which begins now."""
        started = _working_time()

        def line() -> str:
            if compilations.under_way:
                return self._compiling_line()
            if not self._stage.goal:
                return self._line()
            return f"fitting: {_duration(_working_time() - started)}"

        return lambda: self._show(line)

    def end(self, ess: float | None = None) -> None:
        """Finish a stage, with the effective sample size that it reached."""
        self._ess = ess
        self.close()
        if not self._enabled:
            return
        if compilations.seconds - self._compiling_told > _NOTICEABLE_SECONDS:
            print(self._compiling_line(), file=sys.stderr)
            self._compiling_told = compilations.seconds
        print(self._line(), file=sys.stderr, flush=True)

    def close(self) -> None:
        """Clear the live line."""
        if self._live is not None:
            self._live.stop()
            self._live = None

    def _show(self, line: Callable[[], str]) -> None:
        waited = time.monotonic() - self._shown
        if not self._enabled or waited < _LIVE_SECONDS:
            return
        if _on_terminal():
            self._draw(line())
        elif waited > _PLAIN_SECONDS:
            print(line(), file=sys.stderr, flush=True)
        else:
            return
        self._shown = time.monotonic()

    def _compiling_line(self) -> str:
        return f"compiling: {_duration(compilations.seconds - self._compiling_told)}"

    def _draw(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Text(line), refresh=True)

    def _line(self) -> str:
        stage = self._stage
        done = self._simulations if stage.threshold is None else self._accepted
        parts = [
            f"{stage.title}: {min(done, stage.goal):,}/{stage.goal:,}"
            if stage.goal
            else f"{stage.title}: {_duration(_working_time() - self._started)}"
        ]
        if stage.threshold is not None:
            rate = self._accepted / max(self._simulations, 1)
            parts += [f"threshold {stage.threshold:.4g}", f"acceptance {100 * rate:.3g}%"]
        if self._ess is not None:
            parts.append(f"ESS {self._ess:,.0f}")
        left = max(stage.goal - done, 0) + stage.ahead
        if (left or stage.fits_ahead) and done > self._untimed and not stage.open_ended:
            seconds = (self._advanced - self._started) * left / (done - self._untimed)
            seconds += stage.fits_ahead * (self._a_fit or 0)
            # Later generations accept less, and no fit may have been timed yet.
            is_bound = (stage.threshold is not None and stage.ahead) or (
                stage.fits_ahead and self._a_fit is None
            )
            parts.append(f"{'over' if is_bound else 'about'} {_duration(seconds)} left")
        return ", ".join(parts)


def _working_time() -> float:
    """A clock that stands still while Numba compiles."""
    return time.monotonic() - compilations.seconds


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
