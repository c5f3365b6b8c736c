"""Did the families of Renaissance Florence marry their in-laws' in-laws?

The data are the marriages among fifteen families (Padgett and Ansell 1993), from networkx. The
model is an exponential random graph. Its likelihood has a sum over all 2^105 networks of fifteen
nodes, so it can only be simulated. `closure` is above zero if ties tend to close triangles.
"""

from pathlib import Path

import networkx as nx

import lookalike as la

marriages = nx.florentine_families_graph()
posterior = la.infer(la.models.ergm(), marriages, simulations=2000, rng=1)

Path("build").mkdir(exist_ok=True)
posterior.report("build/florentine_marriages.html")
print(posterior)
print(f"\nTies close triangles with probability {(posterior['closure'] > 0).mean():.2f}.")
print("The report is in build/florentine_marriages.html.")
