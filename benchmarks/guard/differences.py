"""Paired differences between two trees' runs, and whether the suite holds."""

import pandas as pd

# The mean error may rise by a tenth. A case fails if it rises by both 0.1 and two standard errors.
MAX_MEAN_RATIO = 1.1
MAX_RISE = 0.1
STANDARD_ERRORS = 2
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


def report(runs):
    """Print the comparison, and return whether the suite holds."""
    table = paired(runs)
    cases = differences(table, _CASE)
    print(cases.round(3).to_string(), end="\n\n")
    print(differences(table, ["family", "simulations"]).round(3).to_string(), end="\n\n")
    fits = table.drop(["comparisons", "groups"], level="family", errors="ignore")
    print(differences(fits, ["simulations"]).round(3).to_string(), end="\n\n")
    if "c2st" in table:
        print("C2ST", table["c2st"].dropna().groupby("simulations").mean().round(3), sep="\n")
    before, after = cases["before"].mean(), cases["after"].mean()
    rise = (table["error", "after"] - table["error", "before"]).sem()
    print(f"Mean error of the cases: {before:.3f} before, {after:.3f} after (paired se {rise:.3f})")
    margin = (STANDARD_ERRORS * cases["se"].fillna(0)).clip(lower=MAX_RISE)
    worse = cases.index[cases["rise"] > margin].tolist()
    print("Cases that are worse:", worse or "none")
    return after <= MAX_MEAN_RATIO * before and not worse
