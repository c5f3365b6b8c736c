"""Redraw the figures of Gutmann, Dutta, Kaski and Corander (2018), with a table behind each."""

import argparse
import signal
import sys
import time
from pathlib import Path

import matplotlib

from paper import consistency, daycare, discrepancy, posteriors
from paper.study import Study

FIGURES = {
    "1": discrepancy.figure_1,
    "2": discrepancy.figure_2,
    "s2": discrepancy.supplement_2,
    "s3": discrepancy.supplement_3,
    "3": consistency.figure_3,
    "s4": consistency.supplement_4,
    **posteriors.FIGURES,
    **daycare.FIGURES,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m paper", description=__doc__)
    parser.add_argument("figures", nargs="*", help=f"by default all: {' '.join(FIGURES)}")
    parser.add_argument("--full", action="store_true", help="use the paper's sizes")
    parser.add_argument("--survey", help="a CSV of one child a row, for 8, s14 and s15")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("build/paper"))
    arguments = parser.parse_args()
    available = FIGURES | (daycare.SURVEY_FIGURES if arguments.survey else {})
    if unknown := [key for key in arguments.figures if key not in available]:
        parser.error(f"cannot draw {unknown}; figures 8, s14 and s15 need --survey")
    for number in (signal.SIGINT, signal.SIGTERM):  # Or the figure would show an unfinished run.
        signal.signal(number, lambda number, frame: sys.exit(128 + number))
    matplotlib.use("agg")
    arguments.out.mkdir(parents=True, exist_ok=True)
    study = Study(arguments.out, arguments.full, arguments.workers, arguments.survey)
    for key in arguments.figures or available:
        started = time.perf_counter()
        available[key](study)
        print(f"Figure {key}: {time.perf_counter() - started:.0f} s\n", flush=True)


if __name__ == "__main__":
    main()
