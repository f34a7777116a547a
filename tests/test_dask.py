"""Both ways of using Dask, on two worker processes, against one process."""

import numpy as np
import pytest
import scipy.sparse

import wellposed as wp
from helpers import assert_close, noisy, random

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::ResourceWarning",
        "ignore::DeprecationWarning",
        "ignore:Running on a single-machine",
    ),
]


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    # Some time after a worker leaves, a cluster closes it for good if it is still away. The timer
    # of one test's restart must not run out in the middle of the next test's.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def restart_one(client):
    client.restart_workers([min(client.scheduler_info()["workers"])])


@pytest.fixture(scope="module")
def spectra():
    problem = wp.problems.gravity(40)
    return problem.A, np.transpose([noisy(problem, 1e-2, seed)[1] for seed in range(30)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "L": wp.operators.difference(40),
            "weights": np.linspace(1, 2, 40),
            "prior": np.ones((40, 30)),
        },
        {"lam": np.linspace(0.1, 1, 30), "bounds": (0, None)},
        {"method": "cgls", "k": 4},
    ],
)
def test_many_problems(client, spectra, options):
    A, B = spectra
    lazy, expected = (
        wp.solve(A, da.from_array(B, chunks=(25, 7)), **options),
        wp.solve(A, B, **options),
    )
    assert "lazy" in repr(lazy)
    assert lazy.x.chunks == ((40,), (7, 7, 7, 7, 2))
    (result,) = dask.compute(lazy)
    assert_close(result.x, expected.x, 1e-7)
    assert_close(result.residual_norm, expected.residual_norm, 1e-7)
    assert (result.method, result.rule, result.reliable.all()) == (
        expected.method,
        expected.rule,
        True,
    )


def test_a_stack_of_sinograms_is_read_only_on_demand(client):
    problem = wp.problems.tomography(12, 20)
    B = np.stack([noisy(problem, 1e-2, seed)[1] for seed in range(2)], -1)
    unreadable = da.from_delayed(dask.delayed(np.load)("no such file"), B.shape, float)
    lazy = wp.solve(problem.A, da.concatenate([B, unreadable], axis=-1))
    assert_close(lazy.x[..., :2].compute(), wp.solve(problem.A, B).x, 1e-7)


def test_many_problems_survive_a_restart(client, spectra):
    A, B = spectra
    gate = distributed.Event("gate")

    def behind_the_gate():
        distributed.secede()  # or the first chunk might be queued behind this task
        assert gate.wait(60)
        return B[:, 15:]

    late = dask.delayed(behind_the_gate)()
    x = wp.solve(A, da.hstack([B[:, :15], da.from_delayed(late, (40, 15), float)])).x.persist()
    x[:, :15].compute()
    restart_one(client)
    gate.set()
    assert_close(x.compute(), wp.solve(A, B).x, 1e-7)


@pytest.mark.parametrize("method", [wp.cgls, wp.hybrid, wp.landweber])
def test_one_large_problem(client, rng, method):
    A = random(rng, (60, 20))
    b = wp.problems.add_noise(A.sum(axis=1), 0.01, seed=0)
    assert_close(method(da.from_array(A, chunks=(25, 10)), b, 4).x, method(A, b, 4).x, 1e-7)


def test_sparse_blocks_survive_a_restart(client):
    problem, steps = wp.problems.tomography(12, 20), []
    matrix, b = problem.A.tocsr(), problem.b.ravel()
    A = wp.operators.Distributed(
        [dask.delayed(scipy.sparse.csr_array)(matrix[i : i + 100]) for i in range(0, 340, 100)]
    )

    def interfere(x):
        steps.append(x)
        if len(steps) == 2:
            restart_one(client)

    assert_close(wp.cgls(A, b, 5, callback=interfere).x, wp.cgls(matrix, b, 5).x)
    assert len(steps) == 5


def test_a_task_starts_no_threads_of_its_own(rng):
    counts = set()

    class Watched:
        shape, dtype = (3, 3), float

        def matvec(self, x):
            counts.add(wp._runtime.native.core.max_threads())
            return x

        rmatvec = matvec

    before = wp._runtime.native.core.max_threads()
    wp.solve(Watched(), da.ones((3, 4), chunks=(3, 2)), method="cgls", k=1).x.compute(
        scheduler="threads"
    )
    assert (counts, wp._runtime.native.core.max_threads()) == ({1}, before)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_a_step_is_one_round_of_tasks(rng, monkeypatch, dtype):
    from wellposed.operators._distributed import _Blocks

    dense, b, weights = random(rng, (40, 30)), random(rng, 40, dtype), rng.uniform(1, 2, 40)
    rounds, on_each = [], _Blocks.on_each
    with dask.config.set(scheduler="synchronous"):
        A = wp.operators.Distributed(da.from_array(dense, chunks=(15, 30)))
        monkeypatch.setattr(_Blocks, "on_each", lambda *given: rounds.append(1) or on_each(*given))
        wp.cgls(A, b, 2, weights=weights)
        few = len(rounds)
        x = wp.cgls(A, b, 7, weights=weights).x
    assert len(rounds) - 2 * few == 5
    assert_close(x, wp.cgls(dense, b, 7, weights=weights).x)
