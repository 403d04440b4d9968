"""Results do not depend on who does the work."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import symrel
from tests.helpers import model, path_of

NAMES = ("kernel_form", "two_crews")


def work(folder, executor):
    written = symrel.generate(map(model, NAMES), folder, executor=executor)
    return [path.read_bytes() for path in written], symrel.simulate(model("weather"), 3, effort=0.1, executor=executor)


def test_threads(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        assert work(tmp_path / "a", executor) == work(tmp_path / "b", None)


def test_a_local_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert work(tmp_path / "a", client.get_executor(pure=False)) == work(tmp_path / "b", None)


def test_jobs(run, tmp_path):
    simulate = "simulate", path_of("weather"), "--seed", 5, "--effort", 0.1, "--json"
    assert run(*simulate, "--jobs", 2).out == run(*simulate).out != run(*simulate, "--seed", 6).out
    assert run("derive", *map(path_of, NAMES), "-o", tmp_path, "--jobs", 2).out.count("wrote") == 6
    refused = run(
        "derive", *map(path_of, NAMES), "-o", tmp_path, "--jobs", 2, "--set=g1=rayleigh(1)", "--set=g2=rayleigh(1)"
    )
    assert (refused.status, "different ages" in refused.err) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="signals differ on Windows")
def test_long_work_shows_progress_and_stops_cleanly():
    command = [sys.executable, "-m", "symrel", "simulate", path_of("warm_standby"), "--effort", "30"]

    # A shell that runs the tests in the background has them ignore Ctrl-C.
    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=listen) as process:
        said = b""
        while b"events" not in said and process.poll() is None:
            said += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        said += process.stderr.read()
    assert (process.returncode, b"interrupted" in said, b"Traceback" in said) == (130, True, False)
