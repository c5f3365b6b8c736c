"""Timing things side by side on one thread."""

import time

from threadpoolctl import threadpool_limits


def best_times(functions, rounds=5, least_seconds=0.1):
    """The shortest time of one call of each function, taking turns so that all see one machine."""
    best = dict.fromkeys(functions, float("inf"))
    for function in functions.values():
        function()  # Compiles, and loads the libraries whose threads are limited next.
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, function in functions.items():
                calls, started = 0, time.perf_counter()
                while not calls or time.perf_counter() - started < least_seconds:
                    function()
                    calls += 1
                best[name] = min(best[name], (time.perf_counter() - started) / calls)
    return best


def peak_megabytes():
    """This process's largest resident size so far, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def print_table(header, rows):
    """Print a Markdown table, a row as soon as it is ready."""
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
