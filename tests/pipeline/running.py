"""Runs the workflow as a user does, and compares what it wrote."""

import functools
import json
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from catcore.data.demo import INPUTS
from catcore.data.demo.cohort import Size, simulate_cohort
from catcore.pipeline.ownership import RESULTS

CHECKOUT = Path(__file__).parents[2]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(CHECKOUT / "Snakefile")]
CATCORE = [sys.executable, "-m", "catcore"]
TABLES = ("pairs", "components", "genes", "samples", "associations", "interactions", "programmes")


def small_cohort(folder, prefix=""):
    """Writes a cohort that is fitted in under a second, and returns its inputs, as paths under `prefix`."""
    simulate_cohort(folder, Size(genes=14, probes=110, tumours=120), seed=1)
    return {key: str(Path(prefix or folder, name)) for key, name in INPUTS.items()}


@contextmanager
def serving(folder):
    """A web server on loopback. Gives its address, and a list that grows by the names it has sent."""
    sent = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code="-", size="-"):
            if code == 200:
                sent.append(self.path[1:])

        def log_error(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", sent
        finally:
            server.shutdown()


def configure(folder, config):
    (folder / "my.yaml").write_text(json.dumps(config))
    return ["--configfile", "my.yaml"]


def execute(command, folder, succeeds=True, **options):
    """Returns all that the terminal showed."""
    done = subprocess.run(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1500,
        **options,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def screen(folder, config, *arguments, cores=2, succeeds=True):
    return execute(
        [*SNAKEMAKE, "--cores", str(cores), *arguments, *configure(folder, config)], folder, succeeds
    )


def rules_to_run(folder, config, cores=2):
    """The rules of a dry run's table of jobs."""
    shown = screen(folder, config, "--dry-run", cores=cores)
    return set(re.findall(r"^(\w+) +\d+$", shown, re.MULTILINE)) - {"all", "screen", "published", "total"}


def last_error(terminal):
    return (
        terminal.rpartition("catcore error: ")[2].partition("\n=====")[0]
        if "catcore error" in terminal
        else ""
    )


def results_in(outdir):
    """The bytes of each result that the folder shows."""
    return {name: (outdir / name).read_bytes() for name in RESULTS if (outdir / name).exists()}


def shard_times(outdir):
    return {path: path.stat().st_mtime_ns for path in outdir.glob("work/shards-*/[0-9]*.zip")}


def assert_same_results(first, second, tables=TABLES):
    for name in tables:
        left, right = (pd.read_parquet(outdir / f"{name}.parquet") for outdir in (first, second))
        pd.testing.assert_frame_equal(left, right, check_exact=True, obj=name)
    for name in ("memberships.h5", "data.h5"):
        with h5py.File(first / name) as left, h5py.File(second / name) as right:
            assert set(left) == set(right)
            for key in left:
                np.testing.assert_array_equal(left[key][:], right[key][:], err_msg=key)


def assert_files_agree(outdir):
    """The counts in the HDF5 file are those of the Parquet files and of run.json."""
    pairs, components = (pd.read_parquet(outdir / f"{name}.parquet") for name in ("pairs", "components"))
    with h5py.File(outdir / "memberships.h5") as file:
        membership, outlier, posterior = (file[name][:] for name in ("membership", "outlier", "posterior"))
        assert file["pair_id"][:].tolist() == pairs["pair_id"].tolist() == list(range(len(pairs)))
        assert membership.shape == (len(pairs), len(file["samples"]))
    fitted = (pairs["status"] == "ok").to_numpy()
    assert ((membership >= 0).sum(axis=1) == np.where(fitted, pairs["n"], 0)).all()
    assert (outlier.sum(axis=1) == pairs["n_outliers"]).all()
    assert (np.isfinite(posterior) == (membership >= 0)).all()
    assert (np.bincount(components["pair_id"], minlength=len(pairs)) == pairs["k"]).all()
    members = membership[components["pair_id"]] == components["component"].to_numpy()[:, None]
    assert (members.sum(axis=1) == components["n"]).all()
    counts = json.loads((outdir / "run.json").read_text())["counts"]
    assert counts["status"] == pairs["status"].value_counts().to_dict()
    assert counts["pattern"] == pairs["pattern"].value_counts().to_dict()
