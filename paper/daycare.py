"""The day-care study: Figures 6 to 9, and supplementary figures 12 to 16."""

import functools
import itertools

import numpy as np

import lookalike as la
from paper.study import grid_of_axes, moments

TRUTH = {"beta": 3.6, "Lambda": 0.6, "theta": 0.1}
TWO = ("strains", "infected")
MAIN = ("expert", "with subsets", "without subsets")
FEATURES = {
    "with subsets": la.features.binary_matrices(),
    "without subsets": la.features.binary_matrices(random_subsets=False),
}
FEATURES |= {
    f"two statistics, {label}": la.features.combine(la.features.expert_statistics(*TWO), features)
    for label, features in FEATURES.items()
}
DISTANCES = {
    "expert": la.features.expert_distance(),
    "two statistics": la.features.expert_distance(*TWO),
}


@functools.cache
def problem(survey):
    """The model and the data: simulated at the truth, or a survey with a column `centre`."""
    if survey is None:
        return la.models.daycare(), la.models.daycare().simulate(TRUTH, rng=0)
    table = la.read_data(survey)
    centres = [rows.drop(columns="centre").to_numpy() for _, rows in table.groupby("centre")]
    return la.models.daycare(strain_frequencies="observed"), centres


@functools.cache
def fit(study, method, survey, generations):
    model, observed = problem(survey)
    particles = study.size(100, 1000)
    options = study.options(f"{'survey' if survey else 'daycare'} {method}")
    options.update(particles=particles, generations=generations)
    options["max_simulations"] = study.size(100_000, 5_000_000)
    if method in DISTANCES:
        return la.distance_abc(model, observed, DISTANCES[method], **options)
    model = model.replace(features=FEATURES[method])
    return la.classifier_abc(model, observed, classifier="lda", **options)


def overlay(title, methods, generations=4, real=False):
    def draw(study):
        runs = {m: fit(study, m, study.survey if real else None, generations) for m in methods}
        table = [{"method": method, **moments(run)} for method, run in runs.items()]
        labelled = {
            method if run.complete else f"{method} (generation {len(run.generations)})": run
            for method, run in runs.items()
        }
        study.save(title, la.plot_posteriors(labelled, truth=None if real else TRUTH), table)

    return draw


def evolution(title, real=False):
    def draw(study):
        figure, grid = grid_of_axes(4, 3, 3.3, 2)
        for method, row, column in itertools.product(MAIN, range(4), range(3)):
            run = fit(study, method, study.survey if real else None, 4)
            name, axes = list(TRUTH)[column], grid[row, column]
            if row < len(run.generations):  # The budget may have ended the run.
                bins = np.linspace(*problem(None)[0].prior[name], study.size(26, 51))
                values = run.at_generation(row + 1)[name]
                axes.hist(values, bins, density=True, histtype="step", label=method)
            if not real:
                axes.axvline(TRUTH[name], color="grey", linestyle="--")
            axes.set(xlabel=name, ylabel=f"generation {row + 1}")
        grid[0, 0].legend(fontsize=7)
        study.save(title, figure)

    return draw


def figure_6(study):
    (model, observed), table = problem(None), []
    figure, grid = grid_of_axes(2, 3, 3.9, 3)
    for row, method in zip(grid, MAIN[1:], strict=True):
        for axes, pair in zip(row, itertools.combinations(TRUTH, 2), strict=True):
            ranges = {n: np.linspace(*model.prior[n], study.size(26, 51))[1:] for n in pair}
            surface = la.surface(
                model.replace(features=FEATURES[method]),
                observed,
                {**TRUTH, **ranges},
                classifier="lda",
                **study.options(f"surface {method} {' '.join(pair)}"),
            )
            la.plot_surface(surface, ax=axes)
            axes.plot(*(TRUTH[name] for name in pair), "w+", markersize=12)
            axes.set_title(method)
            values = surface.discriminability
            area = (values <= 0.6).mean()
            table.append({"features": method, "pair": pair, "least": values.min(), "<= 0.6": area})
    study.save("figure-6", figure, table)


_COMPENSATED = ("expert", "two statistics", "two statistics, with subsets")
FIGURES = {
    "6": figure_6,
    "7": overlay("figure-7", MAIN),
    "9": overlay("figure-9", _COMPENSATED),
    "s12": evolution("supplement-12"),
    "s13": overlay("supplement-13", MAIN, generations=5),
    "s16": overlay("supplement-16", (*_COMPENSATED, "two statistics, without subsets")),
}
SURVEY_FIGURES = {
    "8": overlay("figure-8", MAIN, real=True),
    "s14": evolution("supplement-14", real=True),
    "s15": overlay("supplement-15", MAIN, generations=5, real=True),
}
