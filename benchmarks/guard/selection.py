"""Which runs make the suite. Nothing here imports `lookalike`, since each commit has its own."""

from typing import NamedTuple


class Run(NamedTuple):
    family: str
    name: str
    simulations: int
    seed: int


STANDARD = (
    "gaussian_linear gaussian_linear_uniform gaussian_mixture two_moons slcp slcp_distractors "
    "bernoulli_glm bernoulli_glm_raw sir lotka_volterra"
)
TABLES = (
    "gaussian-mean bernoulli poisson gaussian ma1 arch1 garch cauchy g-and-k mixture correlated "
    "two-modes epidemic-curve"
)
# Each row has a family, its problems, their budget and the number of seeds.
_SELECTION = (
    ("standard", STANDARD, 1000, 5),
    ("standard", STANDARD, 10_000, 2),
    ("tables", TABLES, 200, 4),
    ("tables", TABLES, 1000, 4),
    ("tables", TABLES, 10_000, 2),
    ("shapes", "ridge prior-at-odds fixed-integer failing", 4000, 3),
    ("shapes", "linear-40x80 linear-20x2000", 10_000, 2),
    ("as-they-come", "mean-and-sd hidden-covariate two-arms school", 3000, 3),
    ("as-they-come", "dem-gbp", 3000, 2),
    ("sequences", "bandit irregular hawkes volatility ricker", 3000, 1),
    ("sequences", "walk", 3000, 3),
    ("structures", "gaussian-field ising spot strauss network tree", 3000, 1),
    ("mechanistic", "pelts waves river red-river cascade carotenoids aquifer", 1000, 1),
    ("comparisons", "counts three-families nested", 4000, 4),
    ("groups", "beta-binomial normal", 20_000, 2),
)
RUNS = [
    Run(family, name, simulations, seed)
    for family, names, simulations, seeds in _SELECTION
    for name in names.split()
    for seed in range(seeds)
]
