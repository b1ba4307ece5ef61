"""latus.dask on a real cluster of two worker processes, on loopback."""

import csv
import hashlib
import json
import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

import latus
import latus.dask
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from distributed import Client, LocalCluster
from stored_calls import EVERY_KIND_OF_ARRAY


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster, Client(cluster) as client:
        yield client


def lines(parts):
    return [line for part in parts for line in csv.DictReader(part.read_text().splitlines())]


def test_files_are_grouped_and_sharded(client, tmp_path):
    (tmp_path / "in").mkdir()
    large = "".join(f"p{i},min,,1\np{i},>=,{i},3\n" for i in range(300))
    (tmp_path / "in/large.csv").write_text(f"instance,kind,rhs,x\n{large}bad,min,,?\n")
    for i in range(5):
        (tmp_path / f"in/small{i}.lp").write_text(f"max\n y\nst\n 2 y <= {i}\ngeneral\n y\nend\n")

    parts = latus.dask.solve_files(client, tmp_path / "in", tmp_path / "out", partitions=4)
    found = [(line["file"], line["instance"], line["status"], line["objective"]) for line in lines(parts)]
    alone = latus.solve_file(tmp_path / "in")
    assert len(parts) == 5 and len(alone) == 306
    assert sorted(found) == sorted((r.file, r.name, r.status, "" if r.x is None else str(r.objective)) for r in alone)
    with pytest.raises(ValueError, match="holds an input"):
        latus.dask.solve_files(client, tmp_path / "in", tmp_path / "in")


def test_the_example_of_the_manual(client, root, tmp_path, monkeypatch):
    code = (root / "docs/clusters.md").read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("distributed.LocalCluster", lambda **_: nullcontext(client.cluster))
    (tmp_path / "datasets").mkdir()
    (tmp_path / "datasets/a.csv").write_text("kind,x\nmin,1\nlower,7\n")
    names = {"__name__": "__main__"}
    exec(code, names)
    assert [line["objective"] for line in lines(names["parts"])] == ["7"]


def test_a_second_call_solves_only_what_is_missing(client, tmp_path):
    def solve(lower, **options):
        return latus.dask.solve_batch(client, tmp_path, [[1], [2], [3]], lower=lower, partitions=2, **options)

    first, second = solve(5)
    kept = first.stat().st_ino
    second.unlink()
    assert [line["objective"] for line in lines(solve(5))] == ["5", "10", "15"]
    assert first.stat().st_ino == kept
    for other in (lambda: solve(6), lambda: solve(5, best=2)):
        with pytest.raises(FileExistsError, match="other inputs"):
            other()
    with pytest.raises(ValueError, match="lower is NaN"):
        solve(float("nan"))


def test_continuous_values_have_the_digits_asked_for(client, tmp_path):
    batch = {"c": [1, 1], "A_eq": [[3, 3]], "b_eq": [[1], [5]], "upper": [None, 1], "integrality": [1, 0]}
    for digits, expected in [(4, ["0.3333", "0.6667"]), ("exact", ["1/3", "2/3"])]:
        parts = latus.dask.solve_batch(client, tmp_path / str(digits), **batch, digits=digits, verify=True)
        assert [(line["x1"], line["x2"]) for line in lines(parts)] == list(zip("01", expected, strict=True))
    with pytest.raises(FileExistsError):
        latus.dask.solve_batch(client, tmp_path / "4", **batch, digits=5, verify=True)


def test_a_killed_worker_loses_and_doubles_nothing(client, tmp_path, endless):
    # Every 50th instance runs into the time limit, so a partition takes long enough to be caught in the middle.
    count, n = 400, len(endless["y"])
    is_slow = np.arange(count) % 50 == 25
    values = np.arange(count)[:, None] * np.ones(n, dtype=int)
    arguments = {
        "c": np.ones(n, dtype=int),
        "lower": np.where(is_slow[:, None], -np.inf, values),
        "A": endless["A"],
        "y": endless["y"],
        "weights": is_slow[:, None] * np.ones(n, dtype=int),
    }
    victim, pid = next(iter(client.run(os.getpid).items()))
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(latus.dask.solve_batch, client, tmp_path, **arguments, partitions=8, time_limit=0.7)
        # Two temporary files mean that both workers are at work.
        while not (any(tmp_path.glob("part-*")) and len(unfinished := list(tmp_path.glob(".drafts-*/part-*"))) == 2):
            assert not run.done(), run.result()
            time.sleep(0.005)
        os.kill(pid, signal.SIGKILL)
        parts = run.result(timeout=120)

    assert victim not in client.run(os.getpid) and not any(path.exists() for path in unfinished)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["latus-run.json", *(part.name for part in parts)]
    found = lines(parts)
    assert [line["instance"] for line in found] == [str(index) for index in range(count)]
    quick = [(index, line) for index, line in enumerate(found) if not is_slow[index]]
    assert all(line["status"] == "optimal" and Fraction(line["objective"]) == n * index for index, line in quick)


def test_a_task_left_running_by_an_interrupted_call_adds_nothing(client, tmp_path, monkeypatch, endless):
    slow = {**endless, "y": endless["y"][None], "partitions": 1}

    def interrupt_once_it_runs(futures):
        while not any(tmp_path.rglob("*.partial")):
            time.sleep(0.005)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(client, "gather", interrupt_once_it_runs)
        latus.dask.solve_batch(client, tmp_path, **slow, time_limit=1)
    # This call's answer comes at once, and the old task's a second later.
    (part,) = latus.dask.solve_batch(client, tmp_path, [[1]], lower=7, partitions=1)
    while any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values()):
        time.sleep(0.02)
    assert [(line["status"], line["objective"]) for line in lines([part])] == [("optimal", "7")]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["latus-run.json", part.name]


def test_a_call_whose_folder_is_taken_fails(client, tmp_path, endless):
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(latus.dask.solve_batch, client, tmp_path, **endless, constant=[0], time_limit=1)
        while not any(tmp_path.rglob("part-*.partial")):
            time.sleep(0.005)
        parts = latus.dask.solve_batch(client, tmp_path, [[1]], lower=7)
        with pytest.raises(FileExistsError, match="another call"):
            first.result(timeout=60)
    assert [line["objective"] for line in lines(parts)] == ["7"]


def test_print_options_do_not_make_two_calls_one(client, tmp_path):
    with np.printoptions(legacy="1.13"):
        latus.dask.solve_batch(client, tmp_path, [[np.float32(1.0000001), 1]])
        with pytest.raises(FileExistsError):
            latus.dask.solve_batch(client, tmp_path, [[np.float32(1.0000002), 1]])


def test_a_folder_of_release_0_1_is_completed(client, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "fixtures/0.1/dask", tmp_path / "out")
    first, second = sorted(folder.glob("part-*"))
    kept, expected = first.stat().st_ino, [line["objective"] for line in lines([first, second])]
    second.rename(folder / ".part-00001.0f.partial")
    parts = latus.dask.solve_batch(client, folder, **EVERY_KIND_OF_ARRAY)
    assert first.stat().st_ino == kept and [line["objective"] for line in lines(parts)] == expected
    assert len(list(folder.iterdir())) == 3
    with pytest.raises(FileExistsError):
        latus.dask.solve_batch(client, folder, **EVERY_KIND_OF_ARRAY, verify=True)


@pytest.mark.parametrize(
    ("c", "as_it_was", "other"),
    [
        (pl.DataFrame({"a": np.uint64([1, 2]), "b": [0.5, 0.1]}), np.array([[1, 0.5], [2, 0.1]]), None),
        (pa.table({"a": np.int8([1, 2]), "b": np.float32([0.5, 0.25])}), np.float32([[1, 0.5], [2, 0.25]]), None),
        # Release 0.1 rounded this integer, so its results are those of another problem.
        (pl.DataFrame({"a": np.uint64([2**60 + 1]), "b": [0.5]}), np.array([[2.0**60, 0.5]]), FileExistsError),
    ],
)
def test_a_folder_of_a_table_that_release_0_1_left_to_numpy_is_known_by_its_values(
    client, tmp_path, c, as_it_was, other
):
    (part,) = latus.dask.solve_batch(client, tmp_path, as_it_was, lower=1, partitions=1)
    kept = part.stat().st_ino
    with pytest.raises(other) if other else nullcontext():
        assert latus.dask.solve_batch(client, tmp_path, c, lower=1, partitions=1) == [part]
    assert part.stat().st_ino == kept


def test_a_sparse_stack_is_split_and_completes_the_folder_of_its_dense_form(client, tmp_path):
    rows = np.array([[[0, 2.0]], [[4, 0]], [[1, 8]]])
    batch = {"c": [-1, -1], "b_ub": 8, "upper": 9, "partitions": 2}
    sparse = [scipy.sparse.csr_array(matrix) for matrix in rows]
    _, last = latus.dask.solve_batch(client, tmp_path / "dense", A_ub=rows, **batch)
    last.unlink()
    for folder in ("dense", "new"):
        found = lines(latus.dask.solve_batch(client, tmp_path / folder, A_ub=sparse, **batch))
        assert [line["objective"] for line in found] == ["-13", "-11", "-8"]


def test_a_tolerance_is_part_of_the_call(client, tmp_path):
    batch = {"c": [1], "A_eq": [[1]], "b_eq": [[0.05 * 3]], "upper": 0.15, "integrality": 0}
    assert lines(latus.dask.solve_batch(client, tmp_path / "a", **batch))[0]["status"] == "infeasible"
    latus.dask.solve_batch(client, tmp_path / "a", **batch, tolerance=0, memory_limit=1024)
    with pytest.raises(FileExistsError):
        latus.dask.solve_batch(client, tmp_path / "a", **batch, tolerance=1e-9)
    (line,) = lines(latus.dask.solve_batch(client, tmp_path / "b", **batch, tolerance=1e-9))
    assert line["status"] == "within-tolerance"


def test_a_call_on_files_has_the_hash_of_release_0_1(client, tmp_path):
    """It holds the input's path, so no folder of this kind can be stored here."""
    path = tmp_path / "a.csv"
    path.write_text("kind,x\nmin,1\n")
    latus.dask.solve_files(client, path, tmp_path / "out", partitions=1)
    reading = dict.fromkeys(["input_format", "delimiter", "decimal", "encoding", "empty"])
    inputs = [[{"paths": [str(path)], "shard": [1, 1], **reading}], [[13, path.stat().st_mtime_ns]]]
    limits = {"method": "auto", "time_limit": 60, "pivot_limit": None, "memory_limit": 1024}
    run = hashlib.sha256(json.dumps([inputs, {**limits, "best": None, "threads": None}]).encode()).hexdigest()
    assert (tmp_path / "out/latus-run.json").read_text() == f'{{"version": 1, "run": "{run}"}}\n'
