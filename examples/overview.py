"""Both methods beside an exact posterior: the README's picture."""

import lookalike as la

model = la.models.gaussian()
observed = model.simulate({"mean": 0.3, "variance": 0.4}, rng=0, size=50)
posteriors = {
    "exact": model.exact_posterior(observed),
    "infer": la.infer(model, observed, rng=0),
    "classifier_abc": la.classifier_abc(model, observed, classifier="qda", rng=0),
}
print(*posteriors.values(), sep="\n\n")
la.plot_posteriors(posteriors).savefig("overview.png", dpi=100)
