"""The manual's SLURM set-up, run on a real one-node SLURM, with jobs lost on the way.

    apt-get install slurmctld slurmd slurm-client munge iproute2; pip install dask-jobqueue
    python -m benchmarks.slurm

It needs root. SLURM's daemons listen on every address, so it runs them, and itself, in a network
namespace that has only the loopback. Their files are in a temporary folder.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

import lookalike as la

JOBS, WORKERS_A_JOB, SIMULATIONS, SECONDS_A_SIMULATION = 2, 2, 600, 0.2
_ISOLATED = "--isolated"
_PATIENCE = 300
_CONFIGURATION = """\
ClusterName=lookalike
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs={cores} RealMemory=8000
PartitionName=main Nodes={host} Default=YES State=UP
"""


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()


def wait_until(condition, what):
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited in vain for {what}.")
        time.sleep(0.2)


@contextlib.contextmanager
def daemon(folder, *command):
    with open(folder / f"{command[0]}.log", "w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            yield
        finally:
            process.terminate()
            process.wait()


@contextlib.contextmanager
def one_node_slurm(folder):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # The resolver gives no IPv4 address to a machine whose only one is 127.0.0.1.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    host, key = socket.gethostname().partition(".")[0], folder / "munge.key"
    text = _CONFIGURATION.format(host=host, folder=folder, cores=JOBS * WORKERS_A_JOB)
    (folder / "slurm.conf").write_text(text)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    folder.chmod(0o755)  # munged wants its socket to be in reach.
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    files = [f"--{name}={folder}/munge.{name}" for name in ("socket", "pid-file", "seed-file")]
    with daemon(folder, "munged", "--foreground", f"--key-file={key}", *files):
        wait_until((folder / "munge.socket").exists, "munged")
        with daemon(folder, "slurmctld", "-D"), daemon(folder, "slurmd", "-D"):
            wait_until(lambda: output_of("sinfo", "-h", "-o", "%t") == ["idle"], "the node")
            try:
                yield
            finally:
                for job in output_of("squeue", "-h", "-o", "%i"):
                    output_of("scancel", job)
                wait_until(lambda: not output_of("squeue", "-h"), "the jobs to end")


def model_that_logs(path):
    """Each simulation sleeps, and then adds its job's number to a file."""

    def simulate(rng, location, scale):
        if job := os.environ.get("SLURM_JOB_ID"):
            time.sleep(SECONDS_A_SIMULATION)
            with open(path, "a") as log:
                print(job, file=log)
        return rng.normal(location, scale, 50)

    return la.Model(simulate, {"location": (-10, 10), "scale": (0.1, 10)})


def disturb(cluster, log):
    """Cancel one job and kill the other, as a node's failure would. Then submit a new one."""

    def jobs():
        return log.read_text().split()

    wait_until(lambda: len(set(jobs())) == JOBS and len(jobs()) > SIMULATIONS / 5, "both jobs")
    first, second = sorted(set(jobs()))
    output_of("scancel", first)
    print(f"Cancelled job {first} after {len(jobs())} simulations.", flush=True)
    wait_until(lambda: len(jobs()) > SIMULATIONS / 2, "half of the simulations")
    output_of("scancel", "--full", "--signal=KILL", second)
    print(f"Killed job {second} after {len(jobs())} simulations.", flush=True)
    cluster.scale(jobs=JOBS + 1)


def main(folder):
    from dask_jobqueue import SLURMCluster
    from distributed import Client

    (log := folder / "simulations.log").touch()
    model, observed = model_that_logs(log), np.random.default_rng(0).normal(1, 2, 50)
    settings = {"simulations": SIMULATIONS, "rng": 0, "progress": False}
    here = la.infer(model, observed, **settings)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        one_node_slurm(folder),
        SLURMCluster(
            cores=WORKERS_A_JOB,
            processes=WORKERS_A_JOB,
            memory="3GB",
            walltime="00:20:00",
            scheduler_options=local,
            log_directory=str(folder),
            local_directory=str(folder),
        ) as cluster,
    ):
        cluster.scale(jobs=JOBS)
        threading.Thread(target=disturb, args=(cluster, log), daemon=True).start()
        with Client(cluster) as client:
            there = la.infer(
                model, observed, executor=client, checkpoint=folder / "run.sqlite", **settings
            )
    jobs, counts = np.unique(log.read_text().split(), return_counts=True)
    is_same = there.particles.equals(here.particles)
    print(there)
    print(f"Simulations by job: {dict(zip(jobs.tolist(), counts.tolist(), strict=True))}.")
    print(f"{counts.sum() - SIMULATIONS} were repeated, and {len(there.failures)} failed.")
    print(f"The posterior is {'the same as' if is_same else 'NOT that of'} one process's.")
    return is_same and there.complete and repr(there) == repr(here)


if __name__ == "__main__":
    if _ISOLATED not in sys.argv:
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-m", __spec__.name, _ISOLATED])
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not main(Path(name)))
