import sqlite3
import threading

import numpy as np
import pytest

import lastro
from estimation.errors import InputError
from estimation.mle import local_search
from estimation.mle.standard_errors import is_interior
from estimation.runtime import workers
from estimation.runtime.checkpoints import Checkpoint
from estimation.runtime.fingerprints import fingerprint


def doubled(offset, task):
    return (2 * np.asarray(task) + offset,)


def nested(offset, task):
    return (sum(part[0] for part in workers.run_tasks(doubled, (offset,), range(task))),)


def test_results_come_in_order_beyond_the_window(monkeypatch):
    monkeypatch.setattr(workers, "_MOST_IN_FLIGHT", 3)
    found = [int(value) for (value,) in workers.run_tasks(doubled, (1,), range(20))]
    assert found == list(range(1, 40, 2))


def test_tasks_within_tasks_do_not_wait_for_a_free_thread():
    found = [int(value) for (value,) in workers.run_tasks(nested, (1,), range(1, 70))]
    assert found == [n * n for n in range(1, 70)]


def test_a_failing_job_stops_those_beside_it(monkeypatch):
    monkeypatch.setattr(workers, "available_cores", lambda: 2)
    started = threading.Event()

    def job(fails):
        if fails:
            started.wait(30)
            raise InputError("bad")
        for _ in workers.run_tasks(doubled, (0,), iter(int, 1)):  # endless
            started.set()

    with pytest.raises(InputError, match="bad"):
        workers.side_by_side(job, [True, False])


def test_a_fingerprint_follows_every_input_and_knows_only_our_code():
    calls = [
        np.ones(2),
        np.ones(3),
        np.ones((2, 1)),
        np.ones(2, int),
        [1.0, 1.0],
        (1.0, 1.0),
        1,
        "",
    ]
    digests = {fingerprint(is_interior, (call,)) for call in calls}
    digests |= {fingerprint(local_search.join, (calls[0],)), fingerprint(is_interior, (1,), "gpu")}
    assert len(digests - {None}) == len(calls) + 2
    assert fingerprint(is_interior, (np.ones(2),)) in digests
    for foreign in (doubled, lambda: 0, object(), np.array([object()])):
        assert fingerprint(is_interior, (foreign,)) is None


def test_a_checkpoint_returns_what_was_put_unless_it_is_damaged(tmp_path):
    arrays = np.array([[np.nan, -np.inf]]), np.array(3), np.zeros(0, bool)
    store = Checkpoint(tmp_path / "work")
    store.put(b"a", arrays)
    store.put(b"b", arrays)
    store.close()
    with sqlite3.connect(tmp_path / "work") as database:
        database.execute("UPDATE done SET result = x'90' WHERE key = ?", (b"b",))
    store = Checkpoint(tmp_path / "work")
    for found, wanted in zip(store.get(b"a"), arrays, strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)
    assert store.get(b"b") is store.get(b"c") is None


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "prices.csv").write_text("month,index\n" * 50)
    with sqlite3.connect(tmp_path / "theirs.db") as database:
        database.execute("CREATE TABLE prices (x)")
    for path in (tmp_path / "prices.csv", tmp_path / "theirs.db"):
        before = path.read_bytes()
        with pytest.raises(InputError, match="Cannot keep a checkpoint"):
            lastro.running(checkpoint=path).__enter__()
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [({"device": "cpus"}, "Did you mean 'cpu'"), ({"scheduler": 3}, "must be an address")],
)
def test_bad_places_to_run_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lastro.running(**options).__enter__()
