"""The point estimate's mean squared error against n: Figure 3 and supplementary figure 4."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import lookalike as la
from paper.study import TRUTHS, classifiers_for, example, grid_of_axes, rule

SIZES = (50, 100, 500, 1000, 5000, 10_000, 50_000)
# Figure 3's log10 errors at its smallest and largest n, read off the published plot.
PUBLISHED = {
    "poisson": (0.1, -3.2),
    "ma1": (-0.7, -3.45),
    "gaussian_mean": (-1.05, -4.15),
    "bernoulli": (-2.2, -5.1),
}
# The default's number of data sets at each size. The paper has 100 at every size.
OUTCOMES = {
    "l1-logistic": {50: 100, 500: 40, 5000: 10},
    "lda": {50: 40, 1000: 40, 50_000: 20},
    "qda": {50: 40, 1000: 40, 50_000: 20},
    "l1-svm": {50: 20, 1000: 20},
    "max": {50: 10, 200: 10},
}


def squared_error(name, classifier, size, seed):
    model, ((parameter, truth),) = example(name), TRUTHS[name].items()
    observed = model.simulate(TRUTHS[name], rng=seed, size=size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)
        fit = la.estimate(
            model, observed, classifier=rule(name, classifier), rng=seed, progress=False
        )
    return (fit.parameters[parameter] - truth) ** 2


def _draw(study, axes, classifier):
    outcomes, rows = study.size(OUTCOMES[classifier], dict.fromkeys(SIZES, 100)), []
    with ProcessPoolExecutor(study.workers) as pool:
        for name in (name for name in PUBLISHED if classifier in classifiers_for(name)):
            for size, count in outcomes.items():
                errors = list(
                    pool.map(partial(squared_error, name, classifier, size), range(count))
                )
                published = 10 ** np.interp(np.log(size), np.log([50, 50_000]), PUBLISHED[name])
                mean, error = np.mean(errors), np.std(errors) / np.sqrt(count)
                rows.append((classifier, name, size, count, mean, error, mean / published))
    table = pd.DataFrame(rows, columns=["classifier", "model", "n", "sets", "mse", "se", "ratio"])
    for name, part in table.groupby("model"):
        line = axes.errorbar(part.n, part.mse, 2 * part.se, marker="o", label=name)[0]
        axes.plot([50, 50_000], 10.0 ** np.array(PUBLISHED[name]), ":", color=line.get_color())
        table.loc[part.index, "slope"] = np.polyfit(np.log(part.n), np.log(part.mse), 1)[0]
    axes.set(xscale="log", yscale="log", xlabel="n", ylabel="mean squared error")
    axes.set_title(f"{classifier} (dotted: the paper's Figure 3)", fontsize=10)
    axes.legend(fontsize=7)
    return table


def figure_3(study):
    figure, grid = grid_of_axes(1, 1, 5, 3.6)
    study.save("figure-3", figure, _draw(study, grid[0, 0], "l1-logistic"))


def supplement_4(study):
    figure, grid = grid_of_axes(2, 2, 4.4, 3.2)
    panels = zip(grid.flat, ("lda", "qda", "l1-svm", "max"), strict=True)
    study.save("supplement-4", figure, pd.concat([_draw(study, *panel) for panel in panels]))
