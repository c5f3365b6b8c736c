"""How a run can end: the values of `stopped_because`, which users' programs compare with."""

import signal

COMPLETED = "completed"
OVER_BUDGET = "max_simulations"
OUT_OF_TIME = "max_seconds"
COLLAPSED = "acceptance rate collapsed"
INTERRUPTED = "interrupted"
TERMINATED = "terminated"
DISCONNECTED = "executor closed"
# After these, no further simulations may start.
HALTED = (OUT_OF_TIME, INTERRUPTED, TERMINATED, DISCONNECTED)


def stop_by_signal(reason: str | None) -> None:
    """Raise what Python would have, if a signal is the reason."""
    if reason == INTERRUPTED:
        raise KeyboardInterrupt
    if reason == TERMINATED:
        raise SystemExit(128 + signal.SIGTERM)
