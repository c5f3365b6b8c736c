"""Influenza in a boarding school: how many had it, what came next, and what would have helped?

The data are the boys in bed, of 763, on fourteen days of 1978 (British Medical Journal 1978, 1,
587). Only the first eight days are fitted. The simulator follows each boy, and neither infections
nor their durations are seen, so its likelihood cannot be computed.
"""

import base64
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lookalike as la

BOYS, DAYS = 763, np.arange(1, 15)
DATES = pd.date_range("1978-01-22", periods=14, name="date")
IN_BED = pd.Series(
    [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], DATES, name="in bed"
)


def school(rng, contacts, days_about, days_in_bed, bedridden, distancing_from=np.inf):
    """An infected boy is up and about for some days, with so many infectious contacts a day. Then a
    share go to bed. Each boy's luck is drawn first, so that a scenario meets the same boys.
    Distancing cuts the contacts by 60%."""
    resistance = rng.exponential(size=BOYS)
    about = rng.gamma(3, size=BOYS) * days_about / 3
    in_bed = rng.gamma(6, size=BOYS) * days_in_bed / 6 * (rng.random(BOYS) < bedridden)
    infected_at, exposure = np.where(np.arange(BOYS) < 5, 0, np.inf), 0.0
    for now in np.arange(0, 14, 0.25):
        infectious = np.count_nonzero((infected_at <= now) & (now < infected_at + about))
        exposure += 0.25 * contacts * infectious / BOYS * (0.4 if now >= distancing_from else 1)
        infected_at[(resistance < exposure) & (infected_at > now)] = now + 0.25
    since = DAYS[:, None] - infected_at
    counts = {
        "infectious": ((since >= 0) & (since < about)).sum(axis=1),
        "ever infected": (since >= 0).sum(axis=1),
        "in bed": rng.poisson(((since >= about) & (since < about + in_bed)).sum(axis=1)),
    }
    return pd.DataFrame(counts, DATES)


prior = {"contacts": (1, 4), "days_about": (1, 3), "days_in_bed": (2, 6), "bedridden": (0.3, 1)}
model = la.Model(school, prior)

observed = IN_BED[:8]
posterior = la.infer(model, observed, simulations=2000, rng=1)
scenarios = {"distancing": {"distancing_from": 3}}
hidden = la.infer_hidden(model, observed, posterior, simulations=500, scenarios=scenarios, rng=1)
print(posterior, hidden, sep="\n\n")


def fan(axes, draws, colour, label):
    """The median with 50% and 95% intervals."""
    for levels in ([0.025, 0.975], [0.25, 0.75]):
        axes.fill_between(DAYS, *np.quantile(draws, levels, axis=0), color=colour, alpha=0.2, lw=0)
    axes.plot(DAYS, np.median(draws, axis=0), color=colour, label=label)


BLUE, ORANGE = "#0072b2", "#d55e00"
figure = Figure((11, 3.3), layout="constrained")
forecast, unseen, scenario = figure.subplots(1, 3)
fan(forecast, hidden["in bed"], BLUE, "forecast")
forecast.plot(DAYS[:8], observed, "ko", markersize=4, label="fitted")
forecast.plot(DAYS[8:], IN_BED[8:], "ko", markersize=5, fillstyle="none", label="what happened")
forecast.set(title="What comes next?", ylabel="boys in bed")
fan(unseen, hidden["infectious"], BLUE, "never observed")
unseen.set(title="What was hidden?", ylabel="boys up and infectious")
fan(scenario, hidden["ever infected"], BLUE, "as it was")
fan(scenario, hidden.scenarios["distancing"]["ever infected"], ORANGE, "distancing from day 3")
scenario.set(title="What would have helped?", ylabel="boys ever infected")
for axes in figure.axes:
    axes.set(xlabel="day", xticks=DAYS[1::2], ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9, loc="lower right" if axes is scenario else "upper right")

picture, report = Path("build/outbreak.png"), Path("build/outbreak.html")
report.parent.mkdir(exist_ok=True)
figure.savefig(picture, dpi=130)
hidden.report(report)
# The report cannot know what happened later, so our picture goes under its heading.
source = "data:image/png;base64," + base64.b64encode(picture.read_bytes()).decode()
image = f'<img src="{source}" alt="The forecast beside what happened" width="100%">'
report.write_text(report.read_text("utf-8").replace("</h1>", f"</h1>{image}", 1), "utf-8")
print(f"\nThe report is in {report}.")
