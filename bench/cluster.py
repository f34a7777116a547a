"""What Dask costs, on two worker processes with one thread each."""

import warnings

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import wellposed as wp
from machine import best_time


def bytes_received(client):
    """By the workers, from each other."""
    return sum(
        client.run(
            lambda dask_worker: sum(t["total"] for t in dask_worker.transfer_incoming_log)
        ).values()
    )


def many_problems(client):
    F = wp.factorize(wp.problems.deriv2(256).A)
    print("\n| columns in a chunk | one core | for each chunk on two workers | speed-up |")
    print("| --- " * 4 + "|")
    for width in (1, 100, 1000, 4000):
        B = da.random.default_rng(0).random((256, 16 * width), chunks=(256, width)).persist()
        local = B[:, :width].compute()
        with threadpool_limits(1):
            alone = best_time(lambda local=local: wp.solve(F, local, rule="gcv"), 3)
        chunk = best_time(lambda B=B: wp.solve(F, B, rule="gcv").x.sum().compute(), 3) / 16
        print(f"| {width} | {alone * 1e3:.3g} ms | {chunk * 1e3:.3g} ms | {alone / chunk:.2f} |")


def one_problem(client):
    print("\n| A | a step on one core | on two workers | bytes between workers |")
    print("| --- " * 4 + "|")
    for m in (100, 20_000, 50_000, 100_000):
        blocks = da.random.default_rng(0).normal(size=(m, 2000), chunks=(m // 2, 2000))
        A, local, b = (
            wp.operators.Distributed(blocks),
            blocks.compute(scheduler="threads"),
            np.ones(m),
        )

        def step(A, b=b):
            return (
                best_time(lambda: wp.cgls(A, b, 9), 2) - best_time(lambda: wp.cgls(A, b, 1), 2)
            ) / 8

        before, spread = bytes_received(client), step(A)
        with threadpool_limits(1):
            alone = step(local)
        size, moved = local.nbytes / 1e6, bytes_received(client) - before
        print(f"| {size:.0f} MB | {alone * 1e3:.3g} ms | {spread * 1e3:.3g} ms | {moved} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        client.run(warnings.simplefilter, "ignore", wp.RegularizationWarning)
        many_problems(client)
        one_problem(client)
