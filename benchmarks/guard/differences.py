"""Paired differences between two trees' runs, and whether the suite holds."""

import numpy as np
import pandas as pd

# A case is worse if its error rises by both this much and two standard errors.
MAX_RISE = 0.1
STANDARD_ERRORS = 2
MAX_TIME_RATIO = 1.1
# A reference has about this error itself, so a ratio of smaller ones would be noise.
SMALLEST_ERROR = 0.03
_CASE = ["family", "name", "simulations"]


def paired(runs):
    """One row a run that both trees made, with columns such as `("error", "before")`."""
    table = runs.drop(columns="warnings").pivot(index=[*_CASE, "seed"], columns="tree")
    return table.dropna(subset=[("error", "before"), ("error", "after")]).astype(float)


def differences(table, by):
    """Mean errors and their paired difference, and the ratio of CPU times, for each group."""
    groups = table.groupby(by)
    rise = (table["error", "after"] - table["error", "before"]).groupby(by)
    means, sums = groups.mean(), groups.sum()
    return pd.DataFrame(
        {
            "runs": groups.size(),
            "before": means["error", "before"],
            "after": means["error", "after"],
            "rise": rise.mean(),
            "se": rise.sem(),
            "estimate": means["estimate", "after"],
            "warned before": sums["warned", "before"].astype(int),
            "warned after": sums["warned", "after"].astype(int),
            "seconds": means["seconds", "after"],
            "time ratio": sums["seconds", "after"] / sums["seconds", "before"],
        }
    )


def error_ratio(cases):
    """The geometric mean of the cases' ratios of errors, so that no one case can carry it; and
    the standard error of its logarithm."""
    before, after = (cases[tree].clip(lower=SMALLEST_ERROR) for tree in ("before", "after"))
    logs = np.log(after / before)
    return float(np.exp(logs.mean())), float(np.nan_to_num(logs.sem()))


def worse_cases(cases):
    """Those that have risen clearly. One seed gives no standard error, so the rise alone counts."""
    margin = (STANDARD_ERRORS * cases["se"].fillna(0)).clip(lower=MAX_RISE)
    return cases.index[cases["rise"] > margin].tolist()


def report(runs):
    """Print the comparison, and return whether the suite holds."""
    table = paired(runs)
    cases = differences(table, _CASE)
    print(cases.round(3).to_string(), end="\n\n")
    print(differences(table, ["family", "simulations"]).round(3).to_string(), end="\n\n")
    if "c2st" in table:
        print("C2ST", table["c2st"].dropna().groupby("simulations").mean().round(3), sep="\n")
    ratio, noise = error_ratio(cases)
    worse = worse_cases(cases)
    time_ratio = table["seconds", "after"].sum() / table["seconds", "before"].sum()
    print(f"Mean error: {cases['before'].mean():.3f} before, {cases['after'].mean():.3f} after")
    print(f"Ratio of errors: {ratio:.3f} (standard error {noise:.3f})")
    print(f"Ratio of CPU times: {time_ratio:.3f}")
    print("Cases that are worse:", worse or "none")
    return ratio <= 1 and time_ratio <= MAX_TIME_RATIO and not worse
