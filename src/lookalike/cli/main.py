"""The commands and their help. Nothing heavy is imported until one runs."""

import atexit
import gc
import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from lookalike.cli.catalogue import require_known
from lookalike.cli.messages import TYPED, reporting

Decorator = Callable[[Any], Any]
_ALLOCATIONS_A_COLLECTION = 50_000
_HOMES = {
    "choose": "choosing",
    "compare": "comparing",
    "fit": "fitting",
    "fit_each": "fitting",
    "models": "catalogue",
}


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_debug = click.option("--debug", is_flag=True, help="Show the traceback of any error.")
_seed = click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Repeat a run.")
_prior = click.option(
    "--prior",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="A uniform prior for one parameter, or NAME=VALUE to fix it. Repeatable.",
)
_problem = _together(
    click.argument("model"),
    click.argument("data"),
    _prior,
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    _seed,
)
_KINDS = (
    "field",
    "points",
    "network",
    "genotypes",
    "tree",
    "events",
    "independent",
    "time-series",
    "panel",
)
_layout = _together(
    click.option("--sheet", metavar="NAME", help="The workbook's sheet."),
    click.option("--missing", multiple=True, metavar="CODE", help="A code for one. Repeatable."),
    click.option("--skip", type=int, default=0, metavar="N", help="Lines to leave out at the top."),
    click.option("--header-line", type=int, metavar="N", help="The line with the names."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if unclear."),
    click.option("--encoding", metavar="NAME", help="The text encoding, if it is not UTF."),
    click.option("--header/--no-header", default=None, help="Whether there is one, if unclear."),
)
_reading = _together(
    click.option(
        "--kind",
        type=click.Choice(_KINDS),
        metavar="NAME",
        help=f"What the data are: {', '.join(_KINDS)}.",
    ),
    click.option("--column", multiple=True, metavar="NAME", help="A column to use. Repeatable."),
    click.option("--group-by", metavar="NAME", help="Split the rows into groups by this column."),
    click.option("--drop-missing", is_flag=True, help="Drop rows with a missing value."),
    click.option("--keep-missing", is_flag=True, help="Keep a missing value as NaN."),
    click.option("--count", metavar="NAME", help="A column that says how often each row occurs."),
    _layout,
)
_running = _together(
    click.option("--workers", type=int, metavar="N", help="Local processes; -1 for all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster."),
    click.option("--max-seconds", type=float, metavar="S", help="Then stop with the best so far."),
    click.option("--timeout", type=float, metavar="S", help="The limit for one simulation."),
    click.option(
        "--on-error", type=click.Choice(["raise", "reject"]), help="What a failed simulation does."
    ),
    click.option("--keep-mb", type=float, metavar="MB", help="The most that kept runs may take."),
    click.option("--quiet", is_flag=True, help="Show no progress."),
    _debug,
)
_classifier = click.option(
    "--classifier",
    multiple=True,
    metavar="NAME",
    help="lda, qda, l1-logistic, l2-logistic, l1-svm, l2-svm or max (the default). Repeatable.",
)


class _Group(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[TYPED] = tuple(args)
        return super().parse_args(ctx, args)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="lookalike")
def main() -> None:
    """Find the parameters whose simulations look like your data.

    MODEL is a ready model's name, file.py:object, or none for one that --prior gives and that is
    simulated elsewhere. DATA is a table, an image, a Newick, VCF or ms file, or - for standard
    input.

    \b
    Examples:
      lookalike models
      lookalike simulate poisson --set rate=10 --seed 1 --out counts.csv
      lookalike fit poisson counts.csv --out results
    """


@main.command()
@_problem
@click.option(
    "--method",
    type=click.Choice(["infer", "classifier-abc"]),
    default="infer",
    help="infer (the default), or the paper's method.",
)
@click.option("--simulations", type=int, metavar="N", help="The most that the fit may use.")
@click.option(
    "--learner",
    type=click.Choice(["auto", "regression", "likelihood"]),
    help="For infer; auto (the default) judges both.",
)
@click.option(
    "--target-error",
    type=float,
    metavar="SDS",
    help="For infer: end once the estimated error is below this many posterior sds.",
)
@click.option("--rounds", type=int, metavar="N", help="For infer: few large ones suit a cluster.")
@click.option(
    "--start",
    metavar="RESULT",
    help="For infer: go on from this result's file or folder, with other data or priors too.",
)
@click.option(
    "--robust",
    is_flag=True,
    default=None,
    help="For infer: set aside what the model cannot match, and widen for overdispersion.",
)
@_classifier
@click.option("--particles", type=int, metavar="N", help="For classifier-abc (default 1000).")
@click.option("--generations", type=int, metavar="N", help="For classifier-abc (default 5).")
@click.option(
    "--runs",
    multiple=True,
    metavar="TABLE",
    help="Runs made elsewhere, with a column for each parameter. Repeatable. No more are "
    "simulated unless --simulations is given.",
)
@click.option("--run-column", metavar="NAME", help="Names the run, if one has several rows.")
@click.option("--each", metavar="COLUMN", help="Train once, and fit every group of this column.")
@click.option(
    "--hidden",
    is_flag=True,
    default=None,
    help="Also infer what the simulator returns and the data lack: states, gaps and later times.",
)
@click.option(
    "--horizon",
    type=click.IntRange(min=0),
    metavar="N",
    help="Forecast so many more steps. Implies --hidden.",
)
@click.option(
    "--scenario",
    multiple=True,
    metavar="NAME:ARGUMENT=VALUE",
    help="Compare with another value of a simulator's argument. Repeatable. Implies --hidden.",
)
@click.option("--no-check", is_flag=True, help="Leave out the fit check and its simulations.")
@click.option("--out", metavar="DIR", help="Write the results here, with a checkpoint to resume.")
@_reading
@_running
def fit(**arguments: Any) -> None:
    """Fit MODEL to DATA, and check the fit.

    \b
    Examples:
      lookalike fit poisson counts.csv
      lookalike fit g_and_k prices.xlsx --column return --prior A=-1:1 --out results
      lookalike fit my_model.py:model data.csv --method classifier-abc --classifier qda
      lookalike fit none data.csv --prior rate=0:5 --runs runs.csv --out results
      lookalike fit flu.py:model cases.csv --horizon 14 --scenario shut:closed=60 --out results
      lookalike fit poisson counts.csv --each site --out by_site
    """
    _run("fit_each" if arguments["each"] else "fit", arguments)


@main.command()
@click.argument("model")
@click.argument("candidates")
@click.option(
    "--posterior",
    metavar="RESULT",
    help="A fit's file or folder: what is known so far. Without one it plans from the prior.",
)
@click.option("-n", "n", type=int, metavar="N", help="How many rows or groups (default 1).")
@click.option("--by", multiple=True, metavar="COLUMN", help="Choose its groups as wholes.")
@click.option(
    "--about", multiple=True, metavar="NAME", help="A parameter or output to learn. Repeatable."
)
@click.option("--simulations", type=int, metavar="N", help="How many to run (default 2,000).")
@_prior
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--out", metavar="FILE", help="Write the table here, as CSV.")
@click.option("--plot", metavar="FILE", help="Draw the gains here, as SVG, PNG or PDF.")
@_seed
@_layout
@_running
def choose(**arguments: Any) -> None:
    """Choose the rows of CANDIDATES whose measurement would say most.

    CANDIDATES is a table with a blank or NA for each value that could be measured.

    \b
    Examples:
      lookalike choose my_model.py:model times.csv -n 5
      lookalike choose my_model.py:model plan.csv --posterior results --by condition -n 3
    """
    _run("choose", arguments)


@main.command()
@click.argument("source")
@click.option(
    "-n",
    "--simulations",
    "count",
    type=int,
    default=100,
    metavar="N",
    help="How many (default 100).",
)
@_prior
@click.option("--out", metavar="FILE", help="Write here instead of to standard output.")
@_seed
@_debug
def propose(**arguments: Any) -> None:
    """Write the parameters to simulate next, as CSV.

    SOURCE is a saved posterior or the folder of a fit; or a MODEL, whose prior gives the first.

    \b
    Examples:
      lookalike propose none --prior rate=0:5 -n 200 --out wave1.csv
      lookalike propose results -n 200 --out wave2.csv
    """
    _run("propose", arguments)


@main.command()
@_problem
@_classifier
@click.option("--simulations", type=int, metavar="N", help="The most that the search may use.")
@click.option("--repeats", type=int, metavar="N", help="Data sets to average at each value.")
@click.option("--bootstrap", type=int, metavar="N", help="Refits for 95% intervals.")
@_reading
@_running
def estimate(**arguments: Any) -> None:
    """Find the parameters that a classifier can least tell from DATA.

    \b
    Example:
      lookalike estimate poisson counts.csv --classifier lda --bootstrap 50
    """
    _run("estimate", arguments)


@main.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL MODEL...")
@click.argument("data")
@click.option("--simulations", type=int, metavar="N", help="In all (default 20,000).")
@click.option(
    "--features",
    type=click.Choice(["independent", "time-series", "panel", "vector"]),
    help="Read the data so for all models, if their own features differ.",
)
@click.option(
    "--runs",
    multiple=True,
    metavar="NAME=TABLE",
    help="Runs of the model NAME that were made elsewhere. Repeatable. If every model has some, no "
    "more are simulated unless --simulations is given.",
)
@click.option("--run-column", metavar="NAME", help="Names the run, if one has several rows.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--out", metavar="DIR", help="Write the results here, with checkpoints to resume.")
@_seed
@_reading
@_running
def compare(**arguments: Any) -> None:
    """Give each MODEL's probability, given DATA. NAME=MODEL names one.

    \b
    Example:
      lookalike compare poisson crowded=models.py:negative_binomial counts.csv --out results
    """
    _run("compare", arguments)


@main.command()
@click.argument("model")
@click.option(
    "--set",
    "values",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter's value. Those not set are drawn from the prior.",
)
@click.option("--size", type=int, metavar="N", help="The size of the data set.")
@click.option("--like", "data", metavar="DATA", help="Copy the design of these data.")
@click.option("--out", metavar="FILE", help="Write here instead of to standard output.")
@_seed
@_reading
@_debug
def simulate(**arguments: Any) -> None:
    """Write one simulated data set: as CSV, or a tree as Newick text.

    \b
    Example:
      lookalike simulate gaussian --set mean=3 --set variance=4 --size 200 --seed 1
    """
    _run("simulate", arguments)


@main.command()
@click.argument("posterior")
@click.option("--out", metavar="FILE", help="By default report.html, beside the posterior.")
@_debug
def report(**arguments: Any) -> None:
    """Write the HTML report of a saved POSTERIOR or comparison: its file, or its folder.

    \b
    Example:
      lookalike report results/posterior.nc --out report.html
    """
    _run("report", arguments)


@main.command()
@_debug
def models(**arguments: Any) -> None:
    """List the ready models with their priors."""
    _run("models", arguments)


def _run(name: str, arguments: dict[str, Any]) -> None:
    with reporting(arguments["debug"]):
        for source in (arguments.get("model"), *arguments.get("models", ())):
            require_known(source and source.rpartition("=")[2])
        with _rare_collections():
            module = importlib.import_module(f"lookalike.cli.{_HOMES.get(name, 'commands')}")
            getattr(module, name)(arguments)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """The libraries make a million objects that live to the end. By default the garbage collector
    would walk them many times while they load, and once more at the exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION, *thresholds[1:])
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
