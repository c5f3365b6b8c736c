"""The learner that regresses parameters on statistics. Start at `learner.py`."""
