import os
import re
import shutil
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import lookalike as la
from tests.harness import QUIET

HOSTILE = r"<script>$\bad{$"


@pytest.fixture(scope="module")
def posterior():
    def simulate(rng, k, size, **rest):
        return rng.normal([rest[HOSTILE], k], 1, (size, 2)) * (1 if k < 6 else np.nan)

    model = la.Model(simulate, {HOSTILE: (0, 1), "k": stats.poisson(3), "_unused": (0, 1)})
    observed = np.random.default_rng(0).normal([0, 2], 1, (12, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)
        posterior = la.infer(model, observed, simulations=1500, **QUIET)
        la.check_fit(model, observed, posterior, simulations=100, **QUIET)
    return posterior


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("kind", "axes"), [("marginals", 3), ("pairs", 6), ("evolution", 3), ("history", 1), ("fit", 2)]
)
def test_every_plot_draws_whatever_the_names(posterior, kind, axes):
    figure = posterior.plot(kind)
    figure.canvas.draw()
    assert len(figure.axes) == axes


def test_marginals_are_weighted_stay_in_bounds_and_use_bars_for_integers(posterior):
    bounded, integer, _ = posterior.plot().axes
    x, density = bounded.lines[-1].get_data()
    assert 0 <= x.min() < x.max() <= 1
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in integer.containers[-1]}
    assert bars[2] == pytest.approx(posterior.weights[posterior.particles.k == 2].sum())


@pytest.mark.slow
def test_overlays_surfaces_checks_and_animation(posterior, model, observed, tmp_path):
    overlay = la.plot_posteriors(
        {"_$": posterior, "early": posterior.at_generation(1)}, truth={"k": 2}
    )
    assert len(overlay.legends[0].texts) == 3
    assert len(posterior.fit_check.plot().axes) == 2
    two = model.replace(
        simulator=lambda rng, mu, sd, size: rng.normal(mu, sd, size), prior={"sd": 1}
    )
    for grid, axes in [({"mu": [0, 1]}, 1), ({"mu": [0, 1], "sd": [1, 2]}, 2)]:
        assert len(la.plot_surface(la.surface(two, observed, grid, **QUIET)).axes) == axes
    assert len(la.calibrate(model, observed, runs=2, simulations=200, **QUIET).plot().axes) == 1
    posterior.at_generation(3).animate(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == 3


def test_the_report_is_self_contained_and_keeps_names_as_text(posterior, tmp_path):
    posterior.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    order = ["97.5%", "Do not trust", "<img", "Fit check", "Failed simulations", "seed", "numpy"]
    places = [page.index(f">{text}" if text in ("seed", "numpy") else text) for text in order]
    assert places == sorted(places)
    assert not plt.get_fignums()


@pytest.mark.slow
def test_the_verdict_depends_on_the_check(model, observed, tmp_path):
    posterior, path = la.infer(model, observed, simulations=2000, **QUIET), tmp_path / "report.html"
    posterior.report(path, check=False)
    assert "not checked" in path.read_text()
    posterior.report(path)
    assert "No reason to distrust" in path.read_text()


@pytest.mark.browser
def test_the_report_works_offline_on_a_phone(posterior, tmp_path):
    from playwright.sync_api import sync_playwright

    posterior.report(path := tmp_path / "report.html")
    problems, browser_path = [], shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert browser_path, "Install chromium, or set CHROMIUM to a browser's path."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, problems.append)
        page.on("request", lambda r: r.url == path.as_uri() or problems.append(r))
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.width >= 300)")
        assert page.evaluate("document.querySelector('table').offsetWidth") <= 360
        assert HOSTILE in page.inner_text("table")
        browser.close()
    assert not problems
