"""J as a function of the parameters: Figures 1 and 2, and supplementary figures 2 and 3."""

import numpy as np
from scipy import stats

import lookalike as la
from paper.study import CLASSIFIERS, TRUTHS, classifiers_for, example, grid_of_axes, rule


def figure_1(study):
    rng, table = np.random.default_rng(0), []
    figure, grid = grid_of_axes(1, 2, 4, 3.2)
    observed = rng.standard_normal((10_000, 2))
    for axes, shift in zip(grid[0], (6, 0.5), strict=True):
        simulated = rng.standard_normal((10_000, 2)) + np.array([shift, 0])
        value = la.discriminability(observed, simulated, classifier="lda", rng=0)
        axes.plot(*observed[:100].T, "ko", *simulated[:100].T, "gD", markersize=3)
        axes.axvline(shift / 2, color="grey")
        axes.set_title(f"mean ({shift:g}, 0): J = {value:.2f}")
        table.append({"shift": shift, "J": value, "Bayes rule": stats.norm.cdf(shift / 2)})
    study.save("figure-1", figure, table)


def bayes_accuracy(name, truth, value, observed, simulated):
    """The accuracy, on these rows, of the rule that knows both laws."""

    def log_density(parameter, rows):
        if name == "ma1":
            covariance = [[1 + parameter**2, parameter], [parameter, 1 + parameter**2]]
            return stats.multivariate_normal(cov=covariance).logpdf(np.c_[rows[:-1], rows[1:]])
        if name == "gaussian_mean":
            return stats.norm.logpdf(rows, parameter)
        return getattr(stats, name).logpmf(rows, parameter)

    def share_called_simulated(rows):
        return np.mean((1 + np.sign(log_density(value, rows) - log_density(truth, rows))) / 2)

    return (1 + share_called_simulated(simulated) - share_called_simulated(observed)) / 2


def figure_2(study):
    deviations, size, table = np.linspace(-1, 1, study.size(7, 21)), 100_000, []
    figure, grid = grid_of_axes(1, 4)
    for axes, name in zip(grid[0], list(TRUTHS)[:4], strict=True):
        ((parameter, truth),) = TRUTHS[name].items()
        model, observed, values = (
            example(name),
            study.observed(name, size),
            truth * (1 + deviations),
        )
        simulated = [model.simulate({parameter: value}, rng=1, size=size) for value in values]
        bayes = [
            bayes_accuracy(name, truth, value, observed, data)
            for value, data in zip(values, simulated, strict=True)
        ]
        axes.plot(deviations, bayes, color="lightgrey", linewidth=6, label="Bayes rule")
        rows = model.features or np.asarray
        for classifier in CLASSIFIERS:
            settings = {"classifier": rule(name, classifier), "rng": 0}
            curve = [la.discriminability(rows(observed), rows(y), **settings) for y in simulated]
            axes.plot(deviations, curve, ".-", linewidth=1, label=classifier)
            gap = np.abs(np.subtract(curve, bayes)).max()
            table.append({"model": name, "classifier": classifier, "gap": gap, "at +1": curve[-1]})
        axes.set(title=name, xlabel="relative deviation", ylabel="J")
    grid[0, 0].legend(fontsize=7)
    study.save("figure-2", figure, table)


def _surfaces(study, name, title, size, ranges):
    model, observed, table = example(name), study.observed(name, size), []
    values = {key: np.linspace(*span, study.size(11, 31)) for key, span in ranges.items()}
    figure, grid = grid_of_axes(1, 4, 3.8)
    for axes, classifier in zip(grid[0], classifiers_for(name), strict=True):
        options = study.options(f"surface-{name}-{classifier}")
        surface = la.surface(model, observed, values, classifier=classifier, **options)
        la.plot_surface(surface, ax=axes)
        axes.plot(*TRUTHS[name].values(), "w+", markersize=12)
        axes.set_title(classifier)
        table.append({"classifier": classifier, **surface.loc[surface.discriminability.idxmin()]})
    study.save(title, figure, table)


def supplement_2(study):
    ranges = {"mean": (1, 5), "variance": (1, 7)}
    _surfaces(study, "gaussian", "supplement-2", study.size(5000, 100_000), ranges)


def supplement_3(study):
    ranges = {"theta1": (-0.7, 0.8), "theta2": (0, 1)}
    _surfaces(study, "arch1", "supplement-3", study.size(2000, 10_000), ranges)
