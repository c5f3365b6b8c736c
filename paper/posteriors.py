"""Classifier ABC against exact posteriors: Figure 4, and supplementary figures 1 and 5 to 11."""

import warnings

import numpy as np
from scipy import stats

import lookalike as la
from paper.study import TRUTHS, classifiers_for, example, grid_of_axes, moments


def _errors(study, name, posterior):
    """The relative errors of the mean and of the sd, for each parameter."""
    exact = example(name).exact_posterior(study.observed(name)).summary()
    return posterior.summary()[["mean", "sd"]] / exact[["mean", "sd"]] - 1


def compare(study, title, name, classifiers):
    """Curves for one parameter; for two, draws over the exact posterior's contours."""
    exact = example(name).exact_posterior(study.observed(name))
    posteriors = {classifier: study.posterior(name, classifier) for classifier in classifiers}
    if len(TRUTHS[name]) == 1:
        figure = la.plot_posteriors({"exact": exact, **posteriors})
    else:
        figure, grid = grid_of_axes(1, len(posteriors), 3.4, 3.2)
        draws = exact.draws[list(TRUTHS[name])].head(5000)
        mesh = np.array(np.meshgrid(*np.linspace(draws.min(), draws.max(), 50).T))
        density = stats.gaussian_kde(draws.T)(mesh.reshape(2, -1)).reshape(50, 50)
        for axes, (classifier, posterior) in zip(grid[0], posteriors.items(), strict=True):
            axes.plot(*posterior.draws[list(draws)].to_numpy().T, ".", markersize=3, alpha=0.5)
            axes.contour(*mesh, density / density.max(), [0.1, 0.5, 0.9], colors="red")
            axes.set(title=classifier, xlabel=draws.columns[0], ylabel=draws.columns[1])
    table = [
        {
            "classifier": classifier,
            "parameter": parameter,
            "error of mean": row["mean"],
            "error of sd": row["sd"],
            "particles": len(posterior.particles),
            "simulations": posterior.simulations,
            "warnings": len(posterior.warnings),
        }
        for classifier, posterior in posteriors.items()
        for parameter, row in _errors(study, name, posterior).iterrows()
    ]
    study.save(title, figure, table)


def supplement_1(study):
    name = "gaussian_mean"
    hybrid = study.posterior(name, "l1-logistic")
    quantile = la.classifier_abc(
        example(name),
        study.observed(name),
        classifier="l1-logistic",
        particles=len(hybrid.particles),
        thresholds="quantile",
        generations=3,
        **study.options("quantile"),
    )
    runs = {"hybrid": hybrid, "quantile": quantile}
    table = [
        {"thresholds": label, "last": run.generations.threshold.iloc[-1], **moments(run)}
        for label, run in runs.items()
    ]
    study.save("supplement-1", la.plot_posteriors(runs), table)


def supplement_11(study):
    figure, grid = grid_of_axes(1, 2, 4.5, 3.4)
    table = []
    for name in TRUTHS:
        posterior = study.posterior(name, "max")
        steps = posterior.generations.index
        errors = [_errors(study, name, posterior.at_generation(step)) for step in steps]
        for parameter in TRUTHS[name]:
            for axes, moment in zip(grid[0], ("mean", "sd"), strict=True):
                curve = [error.loc[parameter, moment] for error in errors]
                axes.plot(steps, curve, "o-", label=f"{name}: {parameter}")
                axes.set(xlabel="generation", ylabel=f"relative error of the {moment}")
            table.append({"model": name, "parameter": parameter, **errors[-1].loc[parameter]})
    grid[0, 1].legend(fontsize=7)
    study.save("supplement-11", figure, table)


def arch_spread(study):
    """Not in the paper: how far the ARCH posterior's mean moves from the prior's, by data set."""
    model, table = example("arch1"), []
    for seed in range(study.size(20, 100)):
        observed = model.simulate(TRUTHS["arch1"], rng=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", la.InferenceWarning)
            run = la.classifier_abc(
                model, observed, classifier="qda", particles=500, rng=seed, progress=False
            )
        exact = model.exact_posterior(observed)
        table.append([each.summary().loc["theta2", "mean"] for each in (exact, run)])
    exact, ours = np.transpose(table)
    figure, grid = grid_of_axes(1, 1, 3.8, 3.6)
    grid[0, 0].plot(exact, ours, "o", [0.2, 0.9], [0.2, 0.9], "k:")
    grid[0, 0].set(xlabel="exact mean of theta2", ylabel="mean by classifier ABC")
    errors = np.abs(ours / exact - 1)
    row = {
        "slope about the prior mean": (ours - 0.5) @ (exact - 0.5) / ((exact - 0.5) ** 2).sum(),
        "median error": np.median(errors),
        "within 15%": (errors <= 0.15).mean(),
        "exact mean of the first": exact[0],
        "error of the first": errors[0],
    }
    study.save("arch-spread", figure, [row])


def _comparison(title, name, classifiers=None):
    return lambda study: compare(study, title, name, classifiers or classifiers_for(name))


_MAIN = {"4a": "bernoulli", "4b": "poisson", "4c": "gaussian", "4d": "arch1"}
_EXTRA = ("bernoulli", "poisson", "gaussian_mean", "gaussian", "ma1", "arch1")
FIGURES = {
    **{key: _comparison(f"figure-{key}", name, ["max"]) for key, name in _MAIN.items()},
    "s1": supplement_1,
    **{f"s{at}": _comparison(f"supplement-{at}", name) for at, name in enumerate(_EXTRA, 5)},
    "s11": supplement_11,
    "arch": arch_spread,
}
