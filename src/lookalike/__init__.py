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
    from lookalike.abc.classify.classifiers import Polynomial
    from lookalike.abc.classify.discriminator import discriminability
    from lookalike.abc.point.estimation import estimate
    from lookalike.abc.point.grids import surface
    from lookalike.abc.sampler.samplers import classifier_abc, distance_abc
    from lookalike.diagnostics.calibration import calibrate
    from lookalike.diagnostics.classifier import check_classifier
    from lookalike.diagnostics.fit import check_fit
    from lookalike.execution.program import Program
    from lookalike.inference.amortised.train import train
    from lookalike.inference.collecting import run_simulations
    from lookalike.inference.comparison.compare import compare
    from lookalike.inference.groups.infer_groups import infer_groups
    from lookalike.inference.hidden.infer_hidden import infer_hidden
    from lookalike.inference.measurements.choose import choose_measurements
    from lookalike.inference.sequential.infer import infer
    from lookalike.loading import load
    from lookalike.model import Choice, Model, Vector
    from lookalike.report.measurements import plot_measurements
    from lookalike.report.plots import plot_posteriors
    from lookalike.report.surfaces import plot_surface
    from lookalike.results.hidden import Hidden
    from lookalike.results.posterior import Posterior
    from lookalike.results.simulations import Simulations
    from lookalike.tables.reading import read_data

__all__ = [
    "Choice",
    "Hidden",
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
    "choose_measurements",
    "classifier_abc",
    "compare",
    "discriminability",
    "distance_abc",
    "estimate",
    "features",
    "infer",
    "infer_groups",
    "infer_hidden",
    "load",
    "models",
    "plot_measurements",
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
    "Hidden": "results.hidden",
    "Model": "model",
    "Polynomial": "abc.classify.classifiers",
    "Posterior": "results.posterior",
    "Program": "execution.program",
    "Simulations": "results.simulations",
    "Vector": "model",
    "calibrate": "diagnostics.calibration",
    "check_classifier": "diagnostics.classifier",
    "check_fit": "diagnostics.fit",
    "choose_measurements": "inference.measurements.choose",
    "classifier_abc": "abc.sampler.samplers",
    "compare": "inference.comparison.compare",
    "discriminability": "abc.classify.discriminator",
    "distance_abc": "abc.sampler.samplers",
    "estimate": "abc.point.estimation",
    "infer": "inference.sequential.infer",
    "infer_groups": "inference.groups.infer_groups",
    "infer_hidden": "inference.hidden.infer_hidden",
    "load": "loading",
    "plot_measurements": "report.measurements",
    "plot_posteriors": "report.plots",
    "plot_surface": "report.surfaces",
    "read_data": "tables.reading",
    "run_simulations": "inference.collecting",
    "surface": "abc.point.grids",
    "train": "inference.amortised.train",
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
