"""An outside program as the simulator: here an awk script, run on two workers with a timeout."""

from pathlib import Path

import lookalike as la

script = Path(__file__).with_name("waiting_times.awk")
arguments = ["-v", "rate={rate}", "-v", "seed={seed}", "-v", "size={size}"]
model = la.Model(la.Program(["awk", *arguments, "-f", script]), {"rate": (0.1, 10)})

if __name__ == "__main__":
    observed = model.simulate({"rate": 2.0}, rng=1, size=100)
    print(la.infer(model, observed, simulations=300, rng=1, workers=2, timeout=10))
