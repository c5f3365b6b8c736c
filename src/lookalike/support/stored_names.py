"""The names under which files and pickles hold the fields of our classes.

A stored name never changes, and nor does its place. If a field is renamed, map its stored name to
the new one in `attributes`. A new field goes at the end, and needs a plain default, since earlier
files lack it.
"""

from lookalike.support.name_table import NameTable

# Results, in saved files and in pickles.
POSTERIOR = NameTable(
    "particles weights generations simulations stopped_because seed method settings warnings "
    "failures classifier_wins fit_check _provenance _model"
)
PROVENANCE = NameTable(
    "model priors bounds prior_draws versions populations observed columns observed_features "
    "identity archive notes error learners tie_step structure source times parameters misfit "
    "runs earlier_data prior_quantiles log_prior log_likelihood"
)
POPULATION = NameTable("points weights")
FIT_CHECK = NameTable(
    "p_value accuracy expected_accuracy features observed predicted of_prior simulations "
    "saw_only_summaries _evidence"
)
EVIDENCE = NameTable("decisive sets sds exhibits predictions")
EXHIBIT = NameTable("kind names observed predicted covariates time_name times")
COMPARISON = NameTable("table confusion posteriors warnings simulations seed")
HIDDEN = NameTable(
    "parameters error seed scenarios warnings runs example outputs notes changes",
    {name: f"_{name}" for name in ("runs", "example", "outputs", "notes", "changes")},
)
OUTPUT = NameTable("name path values hidden later data labels time")
SOURCE = NameTable("parameters fixed seed design alone")
PARAMETER = NameTable("name size integer labels")

# The plans of a checkpoint, and the archive of a posterior.
KERNEL_MIXTURE = NameTable("centres weights factor", formerly={"root": "factor"})
PROPOSAL = NameTable("shares centres roots modes", {"roots": "factors"})
ARCHIVE = NameTable(
    "scores statistics values observed_values failed", {"scores": "z", "statistics": "summaries"}
)
CONDITIONALS = NameTable("observed simulated owners")
FINDING = NameTable("kinds remarks")
DESIGN = NameTable("log_focus error information determined")

# A trained estimator, and the records of its likelihood by the names that files give their types.
TRAINING = NameTable(
    "like seed simulations identity replay warnings runs likelihood kinds origins counts points "
    "designs served covariates sized"
)
LIKELIHOOD_RECORDS = {
    "Amortised": NameTable("whitener density success ranges"),
    "Architecture": NameTable("width components correlated intervals memory"),
    "Column": NameTable(
        "transform serial used mean scaling trend sd networks older",
        {"serial": "recurrent", "older": "far"},
    ),
    "Context": NameTable("length random covariates gaps centre spread transforms steps past"),
    "Ensemble": NameTable("architecture weights losses steps"),
    "FactorisedDensity": NameTable("contexts columns correction godambe scores"),
    "PowerTransform": NameTable("power zero step lowest mean sd"),
    "QuantileTransform": NameTable("knots lower middle upper"),
    "Scores": NameTable("c sums counts"),
    "Trend": NameTable("slopes degree"),
    "Whitener": NameTable("mean matrix"),
    # A past is known by its name alone. The last two are in `compat`.
    **dict.fromkeys(
        ("NoPast", "RasterPast", "SeriesPast", "ClippedSeriesPast", "MovingAveragePast"),
        NameTable(""),
    ),
}

# In pickles alone.
SIMULATIONS = NameTable("_parameters _data")
ESTIMATE = NameTable(
    "parameters discriminability simulations seed stopped_because warnings intervals"
)
CALIBRATION = NameTable("ranks warned")
MODEL = NameTable("_prior _features _simulator")
PRIOR = NameTable("_specification constraint probe")  # The rest is built anew from these.
CARRIED = NameTable("density name")
CARRIED_DENSITY = NameTable(
    "parameters simplices bounds scales points weights shares means covariances data"
)
SCALE = NameTable("kind centre spread")
VECTOR = NameTable("prior size")
CHOICE = NameTable("labels probabilities")
PARAMETERS = NameTable("members names owners integers places")
SIMULATOR = NameTable("function vectorized parameters fixed untaken _design _required")
PROGRAM = NameTable("_output _arguments __name__")
DECLARED = NameTable("__name__ kind _rows options")
ROWS = NameTable("values groups ordered names _by_name _series")
POLYNOMIAL = NameTable("kind C degree")
