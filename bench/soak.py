"""A million small solves and ten thousand operators, after which memory must not have grown."""

import contextlib
import itertools
import warnings

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from machine import resident_memory
from wellposed import operators as op

problem = wp.problems.shaw(16)
A, b = problem.A, wp.problems.add_noise(problem.b, 1e-2, seed=0)
F, scan = wp.factorize(A), wp.problems.tomography(12, 12)


def refused():
    with contextlib.suppress(ZeroDivisionError):
        wp.cgls(aslinearoperator(A), b, 2, callback=lambda x: 1 / 0)


SOLVES = [
    *[lambda: wp.tikhonov(F, b), lambda: wp.tsvd(F, b, rule="gcv"), lambda: wp.cgls(A, b, 3)] * 10,
    lambda: wp.solve(A, b, bounds=(0, None)),
    lambda: wp.hybrid(A, b),
    lambda: wp.art(A, b, 2),
    lambda: wp.rrgmres(A, b, 3),
    lambda: wp.tv(A, b, 0.1, max_iter=20),
    lambda: wp.l1(A, b, 0.1, misfit="huber", noise_std=0.02, max_iter=20),
    lambda: wp.richardson_lucy(A, b, 3),
    lambda: wp.solve(A, b, baseline=0, total=10, bounds=(0, None), lam=0.1),
    lambda: wp.fbp(scan.A, scan.b),
    lambda: wp.analysis.find_center(scan.b, 12),
    refused,
]
OPERATORS = [
    lambda: op.Toeplitz(np.ones(999)),
    lambda: op.Mask(A > 0.1) @ op.Convolution(A, A.shape),
    lambda: op.Kronecker(A, aslinearoperator(A)),
    lambda: op.ParallelBeam(16, 9),
    lambda: op.FanBeam(16, 9, 30, source=40, detector=20),
]


def build_and_drop(build):
    operator = build()
    operator.matvec(np.ones(operator.shape[1]))


def soak(name, tasks, count):
    levels = []
    for index, task in zip(range(1, count + 1), itertools.cycle(tasks)):
        task()
        if index % (count // 10) == 0:
            levels.append(resident_memory() / 2**20)
    print(f"{count:,} {name}: MiB after each tenth:", *(f"{level:.1f}" for level in levels))
    assert levels[-1] - levels[0] < 2, "memory has grown"


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    soak("operators", [lambda build=build: build_and_drop(build) for build in OPERATORS], 10**4)
    soak("solves", SOLVES, 10**6)
