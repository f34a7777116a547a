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
F = wp.factorize(A)


def refused():
    with contextlib.suppress(ZeroDivisionError):
        wp.cgls(aslinearoperator(A), b, 2, callback=lambda x: 1 / 0)


SOLVES = [
    *[lambda: wp.tikhonov(F, b), lambda: wp.tsvd(F, b, rule="gcv"), lambda: wp.cgls(A, b, 3)] * 10,
    lambda: wp.solve(A, b, bounds=(0, None)),
    lambda: wp.hybrid(A, b),
    lambda: wp.art(A, b, 2),
    refused,
]
OPERATORS = [
    lambda: op.Toeplitz(np.ones(999)),
    lambda: op.Mask(A > 0.1) @ op.Convolution(A, A.shape),
    lambda: op.Kronecker(A, aslinearoperator(A)),
    lambda: op.ParallelBeam(16, 9),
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
