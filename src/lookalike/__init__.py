"""Find the parameters whose simulations look like your data.

Only the names exported here, from `lookalike.features` and from `lookalike.models` are public.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from lookalike.errors import InferenceWarning, InputError, SimulationError
from lookalike.support import former_paths

if TYPE_CHECKING:
    from lookalike import features, models
    from lookalike.checks.calibration import calibrate
    from lookalike.checks.classifier import check_classifier
    from lookalike.checks.fit import check_fit
    from lookalike.classify.classifiers import Polynomial
    from lookalike.classify.discriminator import discriminability
    from lookalike.execution.program import Program
    from lookalike.loading import load
    from lookalike.methods.abc.samplers import classifier_abc, distance_abc
    from lookalike.methods.amortised.train import train
    from lookalike.methods.collecting import run_simulations
    from lookalike.methods.comparison.compare import compare
    from lookalike.methods.groups.infer_groups import infer_groups
    from lookalike.methods.point.estimation import estimate
    from lookalike.methods.point.grids import surface
    from lookalike.methods.sequential.infer import infer
    from lookalike.model import Choice, Model, Vector
    from lookalike.posterior import Posterior
    from lookalike.report.plots import plot_posteriors
    from lookalike.report.surfaces import plot_surface
    from lookalike.simulations import Simulations
    from lookalike.tables.reading import read_data

__all__ = [
    "Choice",
    "InferenceWarning",
    "InputError",
    "Model",
    "Polynomial",
    "Posterior",
    "Program",
    "SimulationError",
    "Simulations",
    "Vector",
    "calibrate",
    "check_classifier",
    "check_fit",
    "classifier_abc",
    "compare",
    "discriminability",
    "distance_abc",
    "estimate",
    "features",
    "infer",
    "infer_groups",
    "load",
    "models",
    "plot_posteriors",
    "plot_surface",
    "read_data",
    "run_simulations",
    "surface",
    "train",
]

# Each name is imported on first use, so that the import and `lookalike --help` are instant.
_HOMES = {
    "Choice": "model",
    "Model": "model",
    "Polynomial": "classify.classifiers",
    "Posterior": "posterior",
    "Program": "execution.program",
    "Simulations": "simulations",
    "Vector": "model",
    "calibrate": "checks.calibration",
    "check_classifier": "checks.classifier",
    "check_fit": "checks.fit",
    "classifier_abc": "methods.abc.samplers",
    "compare": "methods.comparison.compare",
    "discriminability": "classify.discriminator",
    "distance_abc": "methods.abc.samplers",
    "estimate": "methods.point.estimation",
    "infer": "methods.sequential.infer",
    "infer_groups": "methods.groups.infer_groups",
    "load": "loading",
    "plot_posteriors": "report.plots",
    "plot_surface": "report.surfaces",
    "read_data": "tables.reading",
    "run_simulations": "methods.collecting",
    "surface": "methods.point.grids",
    "train": "methods.amortised.train",
}

sys.meta_path.append(former_paths.FormerPaths())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in ("features", "models"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
