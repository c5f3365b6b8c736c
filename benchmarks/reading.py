"""How the time and memory of `read_data` grow with the rows, beside `pandas.read_csv`."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lookalike as la
from benchmarks.timing import best_times, print_table


def cost(folder, rows):
    path = Path(folder, "table.csv")
    values = np.random.default_rng(0).normal(size=(rows, 3))
    pd.DataFrame(values, columns=list("abc")).to_csv(path, index=False, float_format="%.6f")
    readers = {"ours": partial(la.read_data, path), "pandas": partial(pd.read_csv, path)}
    times = best_times(readers, rounds=2)
    tracemalloc.start()
    la.read_data(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    each = f"{times['ours'] / rows * 1e6:.1f} us"
    return f"{rows:,}", each, f"{times['ours'] / times['pandas']:.1f}x", f"{peak / rows:.0f} B"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ("rows of 3 columns", "time a row", "over pandas", "memory a row")
        print_table(header, (cost(scratch, rows) for rows in (10**4, 10**5, 10**6)))
