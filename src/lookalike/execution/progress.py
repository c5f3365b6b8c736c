"""The progress display: one live line on a terminal, plain lines elsewhere, on standard error."""

import math
import sys
import time
from dataclasses import dataclass
from typing import Any

_PLAIN_SECONDS = 10.0


@dataclass
class Stage:
    """A step of a run, whose `goal` counts acceptances if it has a threshold, else simulations.

    `ahead` is the goal of all later stages together.
    """

    title: str
    goal: int
    ahead: int = 0
    threshold: float | None = None
    open_ended: bool = False  # The goal is only a limit.


class Progress:
    """Shows the current stage, and leaves a line for each finished one."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._live: Any = None
        self._ess: float | None = None
        self.begin(Stage("simulating", 0))

    def begin(self, stage: Stage) -> None:
        """Start a stage."""
        self._stage = stage
        self._simulations = self._accepted = self._untimed = 0
        self._started = self._shown = time.monotonic()

    def advance(self, simulations: int, accepted: int) -> None:
        """Count finished simulations, and redraw if that is due."""
        if not self._simulations:  # The first batch pays for compiling, and says little of pace.
            self._started = time.monotonic()
            self._untimed = simulations if self._stage.threshold is None else accepted
        self._simulations += simulations
        self._accepted += accepted
        waited = time.monotonic() - self._shown
        if not self._enabled or waited < 0.1:
            return
        if _on_terminal():
            self._draw()
        elif waited > _PLAIN_SECONDS:
            print(self._line(), file=sys.stderr, flush=True)
        else:
            return
        self._shown = time.monotonic()

    def end(self, ess: float | None = None) -> None:
        """Finish a stage, with the effective sample size that it reached."""
        self._ess = ess
        self.close()
        if self._enabled:
            print(self._line(), file=sys.stderr, flush=True)

    def close(self) -> None:
        """Clear the live line."""
        if self._live is not None:
            self._live.stop()
            self._live = None

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Text(self._line()), refresh=True)

    def _line(self) -> str:
        stage = self._stage
        done = self._simulations if stage.threshold is None else self._accepted
        parts = [
            f"{stage.title}: {min(done, stage.goal):,}/{stage.goal:,}"
            if stage.goal
            else stage.title
        ]
        if stage.threshold is not None:
            rate = self._accepted / max(self._simulations, 1)
            parts += [f"threshold {stage.threshold:.4g}", f"acceptance {100 * rate:.3g}%"]
        if self._ess is not None:
            parts.append(f"ESS {self._ess:,.0f}")
        left = max(stage.goal - done, 0) + stage.ahead
        if left and done > self._untimed and not stage.open_ended:
            # Later generations accept less, so their time can only be bounded from below.
            bound = "over" if stage.threshold is not None and stage.ahead else "about"
            seconds = (time.monotonic() - self._started) * left / (done - self._untimed)
            parts.append(f"{bound} {_duration(seconds)} left")
        return ", ".join(parts)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
