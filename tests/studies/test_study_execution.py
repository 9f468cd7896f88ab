import json
import multiprocessing
import os
import signal
import socket
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import gifam
from gifam.cli import simulate as command
from gifam.cli.main import main
from gifam.studies import runner
from gifam.studies.replication import Replicator

PLAIN = {
    "model": "gied",
    "params": {"alpha": [1, 2], "lam": 0.5},
    "n": [15, 40],
    "replications": 30_000,
    "targets": ["alpha", "R(2)"],
    "seed": 7,
}
RESAMPLED = {
    "model": "inverse_weibull",
    "params": {"alpha": 2, "theta1": 1.5, "theta2": 1},
    "n": [(40, 50)],
    "shared": "alpha",
    "replications": 250,
    "methods": ["mle", "bayes"],
    "intervals": ["boot-t", "hpd"],
    "priors": {"alpha": "lognorm(1)", "theta": gifam.InverseGamma(1, scale=1)},
    "resamples": 99,
    "seed": 7,
}


@pytest.fixture(scope="module")
def plain():
    return gifam.simulate(**PLAIN, threads=1).to_csv()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, local_directory=folder, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(2)
        yield client


def interrupt_after(monkeypatch, blocks):
    """Ctrl-C once this many blocks are done. The list gains an item for each block that is begun."""
    begun, tally = [], Replicator.tally

    def counted(self, block, stop):
        begun.append(block)
        if len(begun) == blocks + 1:
            raise KeyboardInterrupt
        return tally(self, block, stop)

    monkeypatch.setattr(Replicator, "tally", counted)
    monkeypatch.setattr(runner, "_MOST_BLOCKS", 1)
    return begun


@pytest.mark.parametrize("arguments", [PLAIN, RESAMPLED], ids=["plain", "resampled"])
def test_one_seed_gives_the_same_bits_however_the_work_is_split(arguments, client):
    expected = gifam.simulate(**arguments, threads=1).to_csv()
    assert gifam.simulate(**arguments, threads=3).to_csv() == expected
    assert gifam.simulate(**arguments, executor=client).to_csv() == expected


@pytest.mark.parametrize("processes", [False, True])
def test_any_executor_gives_those_bits_and_is_left_open(processes, plain):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, spawn) if processes else ThreadPoolExecutor(2) as pool:
        assert gifam.simulate(**PLAIN, executor=pool).to_csv() == plain
        assert pool.submit(abs, -1).result() == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupted_run_resumes_where_it_stopped(tmp_path, monkeypatch, plain, threads, capsys):
    path, begun = tmp_path / "study.checkpoint", interrupt_after(monkeypatch, 6)
    with pytest.raises(KeyboardInterrupt):
        gifam.simulate(**PLAIN, threads=threads, checkpoint=path)
    saved, before = sum(cell["blocks"] for cell in json.loads(path.read_text())["cells"]), len(begun)
    assert saved >= 5
    resumed = gifam.simulate(**PLAIN | {"seed": None}, threads=3 - threads, checkpoint=path, progress=True)
    assert resumed.to_csv() == plain
    assert len(begun) - before == 16 - saved
    assert "120k/120k" in capsys.readouterr().err
    assert gifam.simulate(**PLAIN, checkpoint=path).to_csv() == plain
    assert len(begun) - before == 16 - saved


def test_the_checkpoint_is_written_while_the_study_runs(tmp_path, monkeypatch):
    path, sizes, tally = tmp_path / "study.checkpoint", [], Replicator.tally
    monkeypatch.setattr("gifam.studies.checkpoint._PAUSE", 0)
    monkeypatch.setattr("gifam.studies.checkpoint._THRIFT", 0)
    monkeypatch.setattr(
        Replicator, "tally", lambda *given: sizes.append(path.stat().st_size) or tally(*given)
    )
    gifam.simulate(**PLAIN, threads=1, checkpoint=path)
    assert sizes[-1] > sizes[0] > 0


@pytest.mark.parametrize(
    ("change", "edit", "message"),
    [
        ({"seed": 8}, str, "it has seed = 7, not 8"),
        ({"methods": "mps"}, str, r'it has methods = \["mle"\], not \["mps"\]'),
        ({}, lambda text: text.replace('"blocks": 1', '"blocks": 2', 1), "damaged or was edited"),
        ({}, lambda text: text[:200], "not a checkpoint of gifam, or is damaged"),
        ({}, lambda text: text.replace('"version": 1', '"version": 2'), "version 2 of the format"),
        ({}, lambda text: "my notes", "not a checkpoint"),
    ],
)
def test_a_file_that_is_not_this_studys_checkpoint_is_refused_and_kept(tmp_path, change, edit, message):
    path, small = tmp_path / "study.checkpoint", PLAIN | {"replications": 50}
    gifam.simulate(**small, checkpoint=path)
    path.write_text(text := edit(path.read_text()))
    with pytest.raises(gifam.InputError, match=message):
        gifam.simulate(**small | change, checkpoint=path)
    assert path.read_text() == text


def test_a_checkpoint_that_cannot_be_written_stops_the_study_at_once(tmp_path, monkeypatch):
    begun = interrupt_after(monkeypatch, 100)
    with pytest.raises(gifam.InputError, match="folder does not exist"):
        gifam.simulate(**PLAIN, checkpoint=tmp_path / "missing" / "study.checkpoint")
    assert not begun


def test_an_executor_that_gives_out_leaves_a_checkpoint(tmp_path, monkeypatch, plain):
    class Closing(ThreadPoolExecutor):
        left = 9

        def submit(self, *work):
            self.left -= 1
            if self.left < 0:
                self.shutdown()
            return super().submit(*work)

    monkeypatch.setattr(runner, "_MOST_BLOCKS", 1)
    with pytest.raises(gifam.GifamError, match=r"could not finish.*run again to resume"):
        gifam.simulate(**PLAIN, executor=Closing(1), checkpoint=tmp_path / "saved")
    assert json.loads((tmp_path / "saved").read_text())["cells"]
    assert gifam.simulate(**PLAIN, checkpoint=tmp_path / "saved").to_csv() == plain


def test_a_worker_with_another_version_refuses_the_work():
    with pytest.raises(gifam.GifamError, match=r"was started with 0\.0\.1"):
        runner.tally_sent(("0.0.1", b""), range(1))


def test_a_declared_model_compiles_once_on_each_worker(client, tmp_path):
    def count_builds():
        from gifam.models import kernels

        os.environ["GIFAM_CACHE_DIR"] = str(tmp_path / str(os.getpid()))  # as on a machine of its own
        build, kernels.builds = kernels._build, []
        kernels._build = lambda *given: kernels.builds.append(1) or build(*given)

    def builds():
        from gifam.models import kernels

        return len(kernels.builds)

    client.run(count_builds)
    declared = {"model": gifam.inverted("1 - exp(-y**k)"), "params": {"alpha": [1, 2], "lam": 1, "k": 2}}
    arguments = PLAIN | declared | {"fixed": ["k"], "replications": 17_000}
    assert gifam.simulate(**arguments, executor=client).to_csv() == gifam.simulate(**arguments).to_csv()
    assert list(client.run(builds).values()) == [1, 1]


def test_the_command_runs_on_a_scheduler(client, tmp_path, capsys):
    path = tmp_path / "study.toml"
    path.write_text('model = "gied"\nparams = {alpha = 1, lam = 1}\nn = 20\nseed = 1')
    before = client.cluster.scheduler.n_tasks
    assert main(["simulate", str(path), "--csv", "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == gifam.simulate("gied", {"alpha": 1, "lam": 1}, 20, seed=1).to_csv()
    assert client.cluster.scheduler.n_tasks > before


def test_a_scheduler_that_does_not_answer_is_a_plain_error(monkeypatch, capsys):
    monkeypatch.setattr(command, "_PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["reproduce", "ps", "--scheduler", address]) == 2
    assert f"Cannot reach a Dask scheduler at '{address}'" in capsys.readouterr().err


def test_a_worker_that_is_killed_in_mid_run_changes_nothing(client, monkeypatch):
    arguments = PLAIN | {"replications": 150_000}
    pids, submit, calls, lost = client.run(os.getpid), client.submit, [], []

    def submit_and_kill(*work, **options):
        calls.append(work)
        busy = [address for address, keys in client.processing().items() if keys] if not lost else []
        if len(calls) > 20 and busy:  # more than the first tasks, so some results are already in
            lost.append(busy[0])
            os.kill(pids[busy[0]], signal.SIGKILL)
        return submit(*work, **options)

    monkeypatch.setattr(runner, "_MOST_BLOCKS", 1)
    monkeypatch.setattr(client, "submit", submit_and_kill)
    assert gifam.simulate(**arguments, executor=client).to_csv() == gifam.simulate(**arguments).to_csv()
    assert len(lost) == 1
    assert lost[0] not in client.nthreads()
