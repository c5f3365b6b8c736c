"""Fit a g-and-k law to daily returns of Google shares, 2004 to 2008 (Matplotlib's sample data)."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import cbook

import lookalike as la

warnings.simplefilter("ignore", la.InferenceWarning)  # The printed posterior shows them.
prices = cbook.get_sample_data("goog.npz")["price_data"]["adj_close"]
returns = 100 * np.diff(np.log(prices))

model = la.models.g_and_k().replace(prior={"A": (-2, 2), "B": (0, 5), "g": (-2, 2), "k": (0, 2)})
posterior = la.infer(model, returns, simulations=1000, rng=1)
print(posterior)

print("\nThe returns one by one:", la.check_fit(model, returns, posterior, rng=1))
in_pairs = la.check_fit(model, returns, posterior, features=la.features.windows(2), rng=1)
print("\nConsecutive days together:", in_pairs)

Path("build").mkdir(exist_ok=True)
posterior.report("build/share_prices.html")
print("\nThe report is in build/share_prices.html.")
