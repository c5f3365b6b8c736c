"""Environments and results on disk, so that a stopped benchmark goes on where it was."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import venv
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
REQUIREMENTS = {
    "pyabc": ["pyabc", "scikit-learn"],
    "elfi": ["elfi", "numba", "pandas"],
    "sbi": ["sbi", "numba", "pandas", "threadpoolctl"],
    "iterative_ensemble_smoother": [
        "iterative-ensemble-smoother",
        "numba",
        "pandas",
        "threadpoolctl",
    ],
    "bayesflow": ["bayesflow", "jax", "numba", "pandas"],
}
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1")


class Store:
    """A result is kept under a digest of its job and of the code that ran it."""

    def __init__(self, folder, data=None):
        self.data = data and str(data.absolute())
        self._folder, self._installing = folder.absolute(), threading.Lock()
        (self._folder / "results").mkdir(parents=True, exist_ok=True)

    def install(self, peer):
        """The peer's Python."""
        if peer == "lookalike":
            return sys.executable
        python, ready = (self._folder / peer / name for name in ("bin/python", "ready"))
        with self._installing:
            if not ready.exists():
                venv.create(self._folder / peer, symlinks=True, with_pip=True)
                _pip(python, *REQUIREMENTS[peer])
                ready.touch()
        return python

    def standard_tasks(self):
        """The folder of observations and reference draws, from the package that publishes them."""
        target = self._folder / "sbibm"
        if not (target / "ready").exists():
            _pip(sys.executable, "--no-deps", "--upgrade", "--target", target, "sbibm==1.1.0")
            (target / "ready").touch()
        return target / "sbibm" / "tasks"

    def prior_table(self, name, make):
        """The path of parameters and data that `make` simulates once, for the amortised peers."""
        path = self._folder / "results" / f"{name}.npz"
        if not path.exists():
            np.savez(path.with_suffix(".part.npz"), **make())
            path.with_suffix(".part.npz").replace(path)
        return str(path)

    def result(self, job):
        peer, text = job["peer"], json.dumps(job, default=lambda array: array.tolist())
        code = [Path(__file__).with_name(f"run_{peer}.py")]
        code += sorted((ROOT / "src").rglob("*.py")) if peer == "lookalike" else []
        key = hashlib.sha256(b"".join(map(Path.read_bytes, code))).hexdigest()[:12]
        name = "-".join(str(job[each]) for each in ("peer", "variant", "case", "budget", "seed"))
        path = self._folder / "results" / f"{name}-{key}.json"
        if not path.exists():
            path.with_suffix(".part").write_text(self._run(peer, text))
            path.with_suffix(".part").replace(path)
        return json.loads(path.read_text())

    def _run(self, peer, job):
        paths = {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "src")))}
        with tempfile.TemporaryDirectory() as scratch:  # sbi writes logs where it runs.
            done = subprocess.run(
                [self.install(peer), "-m", f"benchmarks.peers.run_{peer}"],
                input=job,
                capture_output=True,
                text=True,
                cwd=scratch,
                env=os.environ | ONE_CORE | paths,
            )
        if done.returncode:
            raise RuntimeError(f"{peer} failed:\n{done.stderr[-2000:]}")
        return done.stdout.splitlines()[-1]


def _pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "install", "--quiet", *arguments], check=True)
