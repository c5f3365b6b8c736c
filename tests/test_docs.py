"""Every sample in the README, the manual and examples/ runs. Blocks marked `py` cannot.

A page must also agree with what its code gives:

- `CLAIMS` ties a phrase of the page to an expression that must be true once the page has run. Each
  `{}` in the phrase reads a number from the page, and the expression gets these as the list `x`.
  It also sees the page's variables, all that was `printed`, `np`, `la` and the `CHECKS`.
- `WARNINGS` has words that the page quotes from each warning that it may give. Any other fails.

A phrase that is no longer on its page fails too, without running the page.
"""

import re
import runpy
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?)"
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")]

CLAIMS = {
    "tutorial.md": {
        "`beta` comes out near {}": "mean_is(posterior['beta'], x[0], sds=0.6)",
        "`gamma` near {}": "mean_is(posterior['gamma'], x[0], sds=0.6)",
        "about {} cases from each": "mean_is(posterior['beta'] / posterior['gamma'], x[0])",
        "{} days ill": "mean_is(1 / posterior['gamma'], x[0])",
        "sds of {} and {}. The fit's sds are a little larger": (
            "sd_is(posterior['beta'], x[0], times=1.2)"
            " and sd_is(posterior['gamma'], x[1], times=1.2)"
        ),
        '"a series of 14 steps"': "posterior.structure == 'a series of 14 steps'",
        '"Learned by"': "'Learned by' in printed",
        "This fit gives no warning": "not posterior.warnings",
        "The model above passes": "posterior.fit_check.p_value > 0.01",
        "The check reports a misfit": "check.flagged",
    },
    "forecasts.md": {
        "ninth day it is about {} boys": "mean_is(hidden['in bed'][:, 8], x[0])",
        "on at least {} of the six days": "sum(IN_BED[8:].between(low, high)) >= x[0]",
        "About {} boys had been infected": "mean_is(hidden['ever infected'][:, 7], x[0])",
        "were most on day {}": "np.median(peak_day) == x[0]",
        "spared about {} boys": "mean_is(spared, x[0])",
    },
    "time-series.md": {
        "`growth` comes out near {}, with an sd of about {}": "fits(posterior['growth'], *x)",
        "finds that the data are a series": "'series' in posterior.structure",
        "`r0` comes out near {}": "mean_is(outbreak['r0'], x[0], sds=0.6)",
        "about {} of the cases": "mean_is(outbreak['reported'], x[0])",
        "as a note in the printout says": "'missing at random' in printed",
    },
    "mechanistic.md": {
        "`gain` comes out near {}, with an sd of {}": "fits(posterior['gain'], *x)",
        "learned by the emulator": "'emulator' in printed",
    },
    "events.md": {
        "infection rate comes out near {}": "mean_is(posterior['infection'], x[0])",
        "removal rate near {}": "mean_is(posterior['removal'], x[0])",
        "sds of {} and {}; the fit's are [up to {} times as wide]": (
            "0.9 * x[0] < posterior['infection'].std() < x[2] * x[0]"
            " and 0.9 * x[1] < posterior['removal'].std() < x[2] * x[1]"
        ),
        '"30 events"': "posterior.structure == '30 events'",
    },
    "groups.md": {
        "prevalence is about {}": "mean_is(posterior['mean'], x[0])",
        "a column for each herd": "posterior['p'].shape[1] == len(herds)",
    },
    "structures.md": {
        "mean level is near {} m": "mean_is(ground['level'], x[0], sds=0.8)",
        "`spread` comes out near {}": "mean_is(clusters['spread'], x[0])",
        "`closure` is clearly positive": "np.quantile(friendships['closure'], 0.025) > 0",
        "`theta` of {}": "covers(history['theta'], x[0])",
        "`net_rate` of {}": "covers(clade['net_rate'], x[0])",
    },
    "next-experiment.md": {
        "leave `renal` at its prior": "\"leave 'renal' at its prior\" in printed",
        "`volume / available` far better": "'volume / available far better' in printed",
        "a sample of urine and one after an injection": (
            "set(best['sample'][:2]) == {'injection', 'urine'}"
        ),
        "Repeating the tablet comes last": "ranked.index[-1] == 'tablet'",
    },
    "comparing.md": {
        "its probability is about {}": "close(result.probabilities['prone'], x[0], 0.12)",
    },
    "cluster.md": {
        "`location` is near {} with an sd of {}": "fits(posterior['location'], *x)",
    },
    "learning.md": {
        '"a series of 80 steps with covariates"': (
            "posterior.structure == 'a series of 80 steps with covariates'"
        ),
        "true `rate` of {} lies within": "covers(posterior['rate'], x[0])",
    },
    "reaction-times.md": {
        "around the true {}": "close(table['mean'][:, 'boundary'].mean(), x[0], 0.08)",
        "delays around {} seconds": "abs(table['mean'][:, 'delay'].mean() - x[0]) < 0.02",
        "column `warnings`": "'warnings' in table",
    },
    "models.md": {
        "`mu` is about {}, with an sd of {}": "fits(posterior['mu'], *x)",
        "a column for each school": "posterior['theta'].shape[1] == 8",
    },
    "features.md": {
        '"a panel of 7 series of 20 steps': "'a panel of 7 series of 20 steps (matched' in printed",
        "slope comes out near {}, with an sd of {}": "fits(posterior['slope'], *x)",
        "reports that it is hidden": "'hidden from this' in check.loc['theta', 'verdict']",
    },
    "methods.md": {
        "close to the true rate of {}": "close(best.parameters['rate'], x[0], 0.5)",
    },
    "wrong-model.md": {
        "this model, {} (sd {})": "fits(plain['mu'], *x)",
        "cannot match two readings": "plain.misfit['observed'].tolist() == [-44, -2]",
        "Now `mu` is {} (sd {})": "fits(robust['mu'], *x) and not robust.warnings",
    },
    "going-on.md": {
        "rests on all {} simulations": "posterior.simulations == x[0]",
        "so none are needed": "'kept runs of start serve' in printed and not later.warnings",
        "and yet it comes out near {}": (
            "covers(second['yields'], x[0]) and second['yields'].std() < 0.5"
        ),
    },
    "infer.md": {"once its error is under {}": "posterior.error.max() < x[0]"},
    "README.md": {"`mu` comes out near {}, with an sd of {}": "fits(posterior['mu'], *x)"},
    "command-line.md": {
        "a rate of about {}, with an sd of {}": "fits(la.load('results/posterior.nc')['rate'], *x)",
    },
}
WARNINGS = {
    "tutorial.md": ["vary more", "outside what was simulated", "has not settled"],
    "groups.md": ["has not settled"],
    "structures.md": ["has not settled", "vary more"],
    "cluster.md": ["has not settled"],
    "learning.md": ["has not settled"],
    "reaction-times.md": ["has not settled", "data sets have warnings"],
    "daycare.md": ["has not settled", "effective sample size", "still its prior"],
    "wrong-model.md": ["cannot match"],
}


class Stated(float):
    """A number as a page writes it, which stands for all that round to it."""

    def __init__(self, text):
        self.rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])


def close(value, stated, tolerance):
    return abs(value - stated) <= tolerance + getattr(stated, "rounding", 0)


def mean_is(draws, stated, sds=0.4):
    """The default tolerance allows for the Monte Carlo error of a small run."""
    return close(np.mean(draws), stated, sds * np.std(draws))


def sd_is(draws, stated, times=1):
    """Within a quarter. `times` is for a page that says that its fit is wider than exact."""
    return close(np.std(draws) / times, stated, 0.25 * stated)


def fits(draws, mean, sd):
    return mean_is(draws, mean) and sd_is(draws, sd)


def covers(draws, truth):
    """For the value that the data were simulated at, which need not be near the mean."""
    return np.quantile(draws, 0.005) <= truth <= np.quantile(draws, 0.995)


CHECKS = {check.__name__: check for check in (close, mean_is, sd_is, fits, covers)}


def stated_in(text, phrase):
    """The numbers at the phrase's `{}`. Lines may break anywhere."""
    pattern = NUMBER.join(map(re.escape, phrase.split("{}")))
    found = re.search(pattern, " ".join(text.split()))
    assert found, f"The page no longer says {phrase!r}."
    return [Stated(number.replace(",", "")) for number in found.groups()]


def run(text, capsys):
    """The page's variables, all that it printed, and its warnings, whether issued or shown."""
    names, printed = {}, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", la.InferenceWarning)
        for language, code in BLOCK.findall(text):
            if language == "python":
                exec(compile(code, "the page", "exec"), names)
                printed += "".join(capsys.readouterr())
            for command in re.findall(r"^\$ lookalike (.*)", code, re.MULTILINE):
                result = CliRunner().invoke(main, shlex.split(command))
                assert result.exit_code == 0, result.output
                printed += result.output
    issued = {str(each.message) for each in caught if each.category is la.InferenceWarning}
    return names, printed, issued | set(re.findall(r"^Warning: (.*)", printed, re.MULTILINE))


def faults(text, claims, mentioned, capsys):
    """Run a page, and list where it disagrees with its code."""
    names, printed, given = run(text, capsys)
    print(printed)  # For pytest to show beside a failure.
    assert printed
    found = [
        f"The page does not mention: {warning}"
        for warning in sorted(given)
        if not any(words in warning for words in mentioned)
    ]
    for phrase, expression in claims.items():
        x = stated_in(text, phrase)
        if not eval(
            expression, {"np": np, "la": la, **names, **CHECKS, "printed": printed, "x": x}
        ):
            found.append(f"The page says {phrase.format(*x)!r}, but this is false: {expression}")
    return found


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("name", sorted({*CLAIMS, *WARNINGS}))
def test_the_phrases_are_on_the_page(name):
    text = PAGES[name].read_text()
    assert BLOCK.search(text)
    for phrase in (*CLAIMS.get(name, ()), *WARNINGS.get(name, ())):
        stated_in(text, phrase)


@pytest.mark.parametrize("name", [n for n, page in PAGES.items() if BLOCK.search(page.read_text())])
def test_samples_run(name, capsys):
    found = faults(PAGES[name].read_text(), CLAIMS.get(name, {}), WARNINGS.get(name, ()), capsys)
    assert not found, "\n".join(found)


def test_a_wrong_page_is_noticed(capsys):
    code = "import warnings, lookalike\ndraws = [1.0, 3.0]\nprint('Warning: shown')\n"
    code += "warnings.warn('issued', lookalike.InferenceWarning)\n"
    claims, both = {"is {} (sd {})": "fits(draws, *x)"}, ["issued", "shown"]

    def count(prose, mentioned):
        return len(faults(f"```python\n{code}```\n{prose}", claims, mentioned, capsys))

    assert count("It is 2.3\n(sd 1.2).", both) == 0
    assert count("It is 2.6 (sd 1.0).", both) == 1
    assert count("It is 2.0 (sd 1.5).", both) == 1
    assert count("It is 2.0 (sd 1.0).", []) == 2
    with pytest.raises(AssertionError, match="no longer says"):
        count("It is near 2.0.", both)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("share_prices", "Consecutive days together: Misfit"),
        ("outside_program", "rate "),
        ("overview", "a tree of"),
    ],
)
def test_examples_run(name, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.filterwarnings("error::lookalike.InferenceWarning")
def test_the_demo_settles_and_its_report_tells_the_story():
    names = runpy.run_path(str(ROOT / "examples" / "outbreak.py"))
    assert names["posterior"].error.max() < 0.3
    page = Path("build/outbreak.html").read_text()
    for words in ("There was no warning", "what happened", "distancing - plain", "<th>contacts"):
        assert words in page


@pytest.mark.filterwarnings("error::lookalike.InferenceWarning")
def test_the_marriages_settle_and_their_report_shows_the_data():
    posterior = runpy.run_path(str(ROOT / "examples" / "florentine_marriages.py"))["posterior"]
    assert posterior.error.max() < 0.3
    page = Path("build/florentine_marriages.html").read_text()
    assert "No reason to distrust" in page
    assert "pictures of the network" in page
    assert "<th>error</th>" in page
