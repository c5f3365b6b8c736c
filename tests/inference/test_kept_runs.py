"""Kept runs come back from wherever they were made, and stay within their cap."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from lookalike.results.posterior import provenance_of
from lookalike.storage.outputs import Outputs
from tests.execution.clusters import cluster_of
from tests.harness import QUIET, assert_identical
from tests.inference.test_going_on import LEVELS, MODEL, QUICK, assert_same_runs, notes

pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
SCRIPT = """
import time
import lookalike as la
from tests.inference.test_going_on import LEVELS, MODEL, QUICK, by_date

def simulate(rng, mu):
    with open({calls!r}, "a") as calls:
        calls.write(".")
    time.sleep(0.03)
    return by_date(rng, mu)

la.infer(MODEL.replace(simulator=simulate), LEVELS[:30], checkpoint={path!r}, keep_mb=0.07, **QUICK)
"""


@pytest.mark.slow
def test_runs_come_back_from_dask_as_they_are():
    with cluster_of(1, 2, processes=False) as client:
        remote = la.infer(MODEL, LEVELS[:30], executor=client, keep_mb=0.07, **QUICK)
    local = la.infer(MODEL, LEVELS[:30], keep_mb=0.07, **QUICK)
    assert_identical(remote, local)
    assert_same_runs(remote.runs, local.runs)


@pytest.mark.slow
def test_thinned_runs_survive_a_kill(tmp_path):
    calls, path = tmp_path / "calls", tmp_path / "run.db"
    calls.touch()
    script = SCRIPT.format(calls=str(calls), path=str(path))
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while calls.stat().st_size < 180 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    assert process.returncode != 0
    again = []
    counted = MODEL.replace(simulator=lambda rng, mu: again.append(mu) or MODEL.simulator(rng, mu))
    resumed = la.infer(counted, LEVELS[:30], checkpoint=path, keep_mb=0.07, **QUICK)
    whole = la.infer(MODEL, LEVELS[:30], keep_mb=0.07, **QUICK)
    assert len(again) < 150
    assert_identical(resumed, whole)
    assert_same_runs(resumed.runs, whole.runs)


@pytest.mark.slow
def test_an_outside_programs_whole_table_is_kept_and_serves_more_days():
    script = (
        'BEGIN {{ srand({seed}); print "day y twice"; '
        "for (day = 1; day <= 20; day++) {{ y = {mu} + rand(); print day, y, 2 * y }} }}"
    )
    model = la.Model(la.Program(["awk", script]), {"mu": (0, 1)})
    observed = model.simulate({"mu": 0.5}, rng=1)[["day", "y"]]
    first = la.infer(model, observed[:15], **QUICK)
    assert all(np.allclose(run["twice"], 2 * run["y"], 1e-4) for run in first.runs.data)
    assert {run.shape for run in first.runs.data} == {(20, 3)}
    assert "200 of the 200" in notes(la.infer(model, observed, start=first, simulations=0, **QUIET))


def labelled(at):
    units = np.repeat([f"unit {unit}" for unit in range(5)], 4)
    return pd.DataFrame({"unit": units, "day": np.tile(range(4), 5), "y": np.arange(20.0) + at})


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    "output",
    [
        float,
        lambda at: np.full(50, at),
        lambda at: {"x": np.full(5, at), "name": f"run {at}"},
        lambda at: LEVELS + at,
        labelled,
        lambda at: labelled(at).set_index(["unit", "day"]),
    ],
)
def test_outputs_that_come_one_by_one_stay_within_the_cap(output):
    outputs, capacity = Outputs(100_000), 100_000
    for at in range(300):
        outputs.add_outputs(np.array([at]), [output(at)])
    held = sum(array.nbytes for pack in outputs.packs for array in pack.to_arrays().values())
    assert held <= capacity + 16 * max(len(pack.outline) for pack in outputs.packs)
    assert len(outputs.packs) < 20
    kept = dict(outputs)
    assert sorted(kept) == list(range(outputs.stride - 1, 300, outputs.stride))
    assert all(repr(kept[at]) == repr(output(at)) for at in list(kept)[::20])


@pytest.mark.slow
def test_runs_from_a_table_with_its_keys_elsewhere_serve_again():
    observed = LEVELS.reset_index()
    runs = la.run_simulations(MODEL, 200, **QUIET)
    model = la.Model(None, MODEL.prior)
    first = la.infer(model, observed[:30], start=runs, **QUIET)
    assert "200 of the 200" in notes(la.infer(model, observed, start=first, **QUIET))


def test_more_runs_than_the_memory_holds_are_refused():
    start = la.infer(MODEL, LEVELS, **QUICK)
    provenance_of(start).archive["values"] = np.empty((0, 100_000))
    with pytest.raises(la.InputError, match="room for 1,000 more, and not for 5,000"):
        la.infer(MODEL, LEVELS, start=start, simulations=5000)
