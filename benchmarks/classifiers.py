"""`discriminability` beside scikit-learn's `cross_val_score`, and its growth with the rows."""

import tracemalloc
from functools import partial

import numpy as np

import lookalike as la
from benchmarks import reference
from benchmarks.timing import best_times, print_table

CLASSIFIERS = ("lda", "qda", "l1-logistic", "l1-svm", "max")


def samples(rows, columns):
    rng = np.random.default_rng(0)
    return rng.normal(0, 1, (rows, columns)), rng.normal(0.3, 1.2, (rows, columns))


def speed_ups(rows, columns):
    x, y = samples(rows, columns)
    yield f"{rows:,} x {columns}"
    for name in CLASSIFIERS:
        members = reference.MAX_RULE if name == "max" else [(name, 1)]
        times = best_times(
            {
                "ours": partial(la.discriminability, x, y, classifier=name, rng=0),
                "theirs": partial(reference.discriminability, x, y, members, np.arange(rows) % 5),
            },
            rounds=3,
        )
        yield f"{times['theirs'] / times['ours']:,.0f}x ({times['ours'] * 1e3:.2g} ms)"


def growth(rows):
    x, y = samples(rows, 2)
    yield f"{rows:,}"
    for name in ("lda", "l1-logistic", "max"):
        call = partial(la.discriminability, x, y, classifier=name, rng=0)
        seconds = best_times({name: call}, rounds=1)[name]
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{seconds / rows * 1e6:.2g} us, {peak / rows:.0f} B"


if __name__ == "__main__":
    shapes = ((50, 1), (50, 5), (1000, 7))
    print_table(("rows x columns", *CLASSIFIERS), (speed_ups(*shape) for shape in shapes))
    sizes = (10**4, 10**5, 10**6)
    print_table(("cost a row, 2 columns", "lda", "l1-logistic", "max"), map(growth, sizes))
