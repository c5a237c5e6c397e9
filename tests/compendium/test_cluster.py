import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import bdris
from bdris.compendium import Study, sweep, workers

distributed = pytest.importorskip("distributed")
GRID = {"elements": [4, 8]}


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a scheduler with two workers, each a process of its own on loopback."""
    folder = tmp_path_factory.mktemp("cluster")
    contact = folder / "scheduler.json"

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        command += ["--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "2", "--local-directory", folder) for _ in "ab"]
    try:
        for _ in range(600):
            if contact.exists() and contact.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def solver(fuse=None):
    """With a `fuse` file, the first worker to reach realisation 5 is killed."""

    def solve(realisation, elements):
        if realisation == 5 and fuse and fuse.exists():
            fuse.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.01)
        channel = bdris.Channel.rayleigh(elements, 2, 2, realisation=realisation)
        return [dict(strength=channel.links[0].strengths[0], process=os.getpid())]

    return solve


def assert_same_as_local(rows):
    local = sweep(solver(), GRID, realisations=10, workers=1).drop(columns="process")
    pd.testing.assert_frame_equal(rows[local.columns], local, check_exact=True)
    assert os.getpid() not in set(rows.process)


def test_a_cluster_gives_the_same_rows(scheduler, home, monkeypatch):
    monkeypatch.setenv("BDRIS_SCHEDULER", scheduler)
    study = Study("s", realisations=10)
    rows = study.sweep("spread", solver(), GRID)
    assert_same_as_local(rows)
    assert rows.process.nunique() == 2
    assert set(study.sweep("timed", solver(), GRID, serial=True).process) == {os.getpid()}


def test_a_model_file_travels_to_the_workers(scheduler, home, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("import bdris\ndef draw_channel(N, L, K, rng): return bdris.Channel([rng.random()], [1])")
    model = Study("s").channel_model(path)
    path.unlink()
    rows = sweep(
        lambda r: [dict(h=model.draw(1, 1, 1, 0, r).H.real.item())], realisations=2, scheduler=scheduler
    )
    assert list(rows.h) == pytest.approx([model.draw(1, 1, 1, 0, r).H.item() for r in range(2)])


def test_a_worker_s_error_reaches_the_caller(scheduler):
    with pytest.raises(ZeroDivisionError):
        sweep(lambda realisation: [dict(x=1 / realisation)], realisations=3, scheduler=scheduler)


def test_a_cluster_on_another_version_of_python_is_refused(scheduler, monkeypatch):
    here = distributed.versions.get_system_info() | {"python": "3.99.1.final.0"}
    monkeypatch.setattr(distributed.versions, "get_system_info", lambda: here)
    with pytest.raises(RuntimeError, match=rf"runs Python 3\.{sys.version_info.minor}, but .* 3\.99"):
        sweep(solver(), GRID, realisations=1, scheduler=scheduler)


def test_a_closed_port_is_named(monkeypatch):
    monkeypatch.setattr(workers, "CLUSTER_PATIENCE_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(OSError, match=f"connect to {address}"):
            sweep(solver(), GRID, realisations=1, scheduler=address)


def test_a_killed_worker_loses_nothing(scheduler, tmp_path):
    fuse = tmp_path / "fuse"
    fuse.touch()
    assert_same_as_local(sweep(solver(fuse), GRID, realisations=10, scheduler=scheduler))
    with distributed.Client(scheduler) as client:
        assert len(client.nthreads()) == 1


def test_a_sweep_says_that_it_waits_for_a_worker_and_goes_on_when_one_joins(capsys, tmp_path):
    gate = str(tmp_path / "gate")
    local = dict(host="127.0.0.1", processes=False, protocol="tcp", dashboard_address=None)
    with distributed.LocalCluster(n_workers=1, **local) as cluster, ThreadPoolExecutor(1) as thread:

        def solve(realisation):
            # The sweep cannot end before its first worker is told to leave.
            while not Path(gate).exists() and distributed.get_worker().status.name == "running":
                time.sleep(0.02)
            return [dict(square=realisation**2)]

        rows = thread.submit(sweep, solve, realisations=30, scheduler=cluster.scheduler_address)
        while not (cluster.scheduler.tasks or rows.done()):
            time.sleep(0.01)
        address = cluster.scheduler_address
        cluster.scale(0)
        said = ""
        for _ in range(300):
            if "Waiting" in (said := said + capsys.readouterr().err):
                break
            time.sleep(0.1)
        Path(gate).touch()
        cluster.scale(1)
        assert list(rows.result().square) == [n**2 for n in range(30)]
    assert said.count(f"The scheduler at {address} has no workers.") == 1


def test_a_restart_of_the_cluster_is_named():
    local = dict(host="127.0.0.1", processes=False, protocol="tcp", dashboard_address=None)
    with distributed.LocalCluster(n_workers=1, **local) as cluster, ThreadPoolExecutor(1) as thread:
        address = cluster.scheduler_address
        rows = thread.submit(sweep, lambda r: [dict(x=time.sleep(0.05))], realisations=99, scheduler=address)
        while not (cluster.scheduler.tasks or rows.done()):
            time.sleep(0.01)
        with distributed.Client(address) as client:
            client.restart(wait_for_workers=False)
        with pytest.raises(RuntimeError, match="was restarted"):
            rows.result(timeout=60)
