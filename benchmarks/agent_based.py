"""Calibrating Covasim (Kerr et al. 2021), and forecasting with it, from one table of 1,000 runs.

    pip install "covasim<4"
    python -m benchmarks.agent_based RUNS.nc [DATA_SETS]

The runs are at prior draws, and are kept in RUNS.nc. Each data set is the first four weeks of
diagnoses of one run, and is fitted from all the others. Covasim 4 takes four times as long a run.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lookalike as la
from benchmarks.hidden.scores import covers, weighted_interval_score
from benchmarks.timing import print_table

RUNS, AGENTS, SEEN, HORIZON = 1000, 1000, 28, 28
PREDICTIONS = 20  # Each is a new run. The forecast is scored on as many draws.
DATES = pd.date_range("2020-03-01", periods=SEEN + HORIZON, name="date")
PRIOR = {
    "beta": (0.014, 0.03),
    "seeds": stats.randint(5, 21),
    "change_day": stats.randint(7, 22),
    "change": (0.5, 1),
    "symptomatic": (0.7, 1.3),
    "asymptomatic_spread": (0.3, 1),
    "testing": (0.05, 0.4),
    "screening": (0, 0.03),
}


def outbreak(
    rng, beta, seeds, change_day, change, symptomatic, asymptomatic_spread, testing, screening
):
    """The daily infections and diagnoses. Transmission is multiplied by `change` from its day."""
    import covasim

    sim = covasim.Sim(
        pop_size=AGENTS,
        pop_infected=int(seeds),
        n_days=len(DATES) - 1,
        beta=beta,
        rel_symp_prob=symptomatic,
        asymp_factor=asymptomatic_spread,
        interventions=[
            covasim.change_beta(int(change_day), change),
            covasim.test_prob(symp_prob=testing, asymp_prob=screening),
        ],
        use_waning=False,
        rescale=False,
        rand_seed=int(rng.integers(2**31)),
        verbose=0,
    )
    results = sim.run().results
    counts = {name: np.array(results[f"new_{name}"], int) for name in ("infections", "diagnoses")}
    return pd.DataFrame(counts, DATES)


MODEL = la.Model(outbreak, PRIOR)


def table_of_runs(path):
    """Read, or made and saved."""
    if not Path(path).exists():
        la.run_simulations(MODEL, RUNS, rng=1).save(path)
    return la.load(path)


def scores_of(runs, number):
    """Of the data set that one run gives: coverages, interval scores, and whether it warned."""
    truth, whole = runs.parameters.iloc[number], runs.data[number]
    others = np.delete(np.arange(len(runs)), number)
    start = la.Simulations(runs.parameters.iloc[others], [runs.data[at] for at in others])
    observed, options = whole[["diagnoses"]][:SEEN], {"rng": number, "progress": False}
    posterior = la.infer(MODEL, observed, start=start, simulations=0, **options)
    hidden = la.infer_hidden(MODEL, observed, posterior, simulations=0, **options)
    infections, forecast = hidden["infections"][:, :SEEN], hidden["diagnoses"][:, SEEN:]
    reruns = np.array(
        [each["diagnoses"][SEEN:] for each in posterior.predict(PREDICTIONS, **options)]
    )
    infected, later = whole["infections"].to_numpy()[:SEEN], whole["diagnoses"].to_numpy()[SEEN:]
    weekly = [
        each.reshape(*each.shape[:-1], -1, 7).sum(axis=-1) for each in (forecast, reruns, later)
    ]
    return {
        **{f"covers `{name}`": covers(posterior[name], truth[name]) for name in PRIOR},
        "covers all parameters": covers(posterior.draws.to_numpy(), truth.to_numpy()),
        "posterior sd over prior sd": (posterior.draws.std() / runs.parameters.std()).mean(),
        "`infer` warned": bool(posterior.warnings),
        "covers the daily infections so far": covers(infections, infected),
        "covers their total": covers(infections.sum(axis=1), infected.sum()),
        "covers the daily forecast": covers(forecast, later),
        "covers its total": covers(forecast.sum(axis=1), later.sum()),
        "weekly score of `infer_hidden`": weighted_interval_score(
            weekly[0][:PREDICTIONS], weekly[2]
        ),
        "weekly score of `predict`": weighted_interval_score(weekly[1], weekly[2]),
        "`infer_hidden` added a warning": len(hidden.warnings) > len(posterior.warnings),
    }


def main(path, data_sets=100):
    """Print each measure's mean over the data sets, and its standard error."""
    warnings.simplefilter("ignore", la.InferenceWarning)
    runs, rows = table_of_runs(path), []
    for number in range(int(data_sets)):
        rows.append(scores_of(runs, number))
        print(*(f"{value:.2f}" for value in rows[-1].values()), file=sys.stderr, flush=True)
    table = pd.DataFrame(rows, dtype=float)
    lines = [(name, f"{each.mean():.3f}", f"{each.sem():.3f}") for name, each in table.items()]
    print_table([f"of {len(table)} data sets", "mean", "standard error"], lines)


if __name__ == "__main__":
    main(*sys.argv[1:])
