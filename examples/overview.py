"""Six kinds of data, each simulated at known values, and their posteriors: the README's picture."""

import re

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import lookalike as la

DATA, POSTERIOR = "#d55e00", "#0072b2"


def series(axes, values):
    axes.plot(values, color=DATA, linewidth=0.7)


def cells(axes, values):
    axes.imshow(values, cmap="Oranges", vmax=1.4, aspect="auto", interpolation="nearest")


def points(axes, places):
    axes.scatter(*places.T, 5, DATA)


def network(axes, ties):
    graph = nx.from_numpy_array(ties)
    places = nx.kamada_kawai_layout(graph)
    nx.draw_networkx(
        graph, places, ax=axes, with_labels=False, node_size=14, node_color=DATA, width=0.4
    )


def tree(axes, newick):
    """Tips are numbered as they come, and a node stands midway between its children."""
    open_clades, tips = [[]], 0
    for mark, length in re.findall(r"(\(|\)|[^(),:;]+)(?::([^(),;]+))?", newick):
        if mark == "(":
            open_clades.append([])
            continue
        place, age = (tips := tips + (mark != ")")), 0.0
        if mark == ")":
            places, ages = np.transpose(open_clades.pop())
            place, age = places.mean(), ages.max()
            axes.vlines(-age, places.min(), places.max(), DATA, linewidth=0.6)
        axes.hlines(place, -age - float(length or 0), -age, DATA, linewidth=0.6)
        open_clades[-1].append((place, age + float(length or 0)))


# Each has its model, its picture, and the true values, of which the first is shown.
KINDS = {
    "a series": (la.models.arch1(), series, {"theta1": 0.3, "theta2": 0.7}),
    "a map": (la.models.ising(), cells, {"coupling": 0.33, "bias": 0}),
    "points": (la.models.thomas(), points, {"spread": 0.03, "parents": 20, "children": 5}),
    "a network": (la.models.ergm(), network, {"closure": 1, "edges": -3.2}),
    "genotypes": (la.models.coalescent(), cells, {"theta": 30, "growth": 4}),
    "a tree": (la.models.birth_death(), tree, {"net_rate": 0.35, "turnover": 0.5}),
}
figure, grid = plt.subplots(2, len(KINDS), figsize=(12, 3.6), height_ratios=(3, 2), layout="tight")
for (title, (model, draw, truth)), (above, below) in zip(KINDS.items(), grid.T, strict=True):
    observed = model.simulate(truth, rng=1, **({"size": 150} if draw is series else {}))
    posterior, name = la.infer(model, observed, simulations=1000, rng=1), next(iter(truth))
    print(posterior, end="\n\n")
    draw(above, observed)
    above.set(title=title, xticks=[], yticks=[])
    below.hist(posterior[name], 40, color=POSTERIOR, alpha=0.7)
    below.axvline(truth[name], color="black", linestyle="--", linewidth=1)
    below.set(xlabel=name, yticks=[])
    below.spines[["top", "left", "right"]].set_visible(False)
grid[0, 0].set_ylabel("data")
grid[1, 0].set_ylabel("posterior")
figure.savefig("overview.png", dpi=90)
