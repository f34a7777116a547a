"""Runs the programs named on the command line, and compares their output with Python's."""

import subprocess
import sys

import numpy as np

import wellposed as wp

i = np.arange(64)
A, truth = wp.problems.gravity(64).A, np.sin(i / 20)
b = A @ truth + 0.01 * np.sin(i**2)
expected = {
    "solve": wp.solve(A, b),
    "bounded": wp.solve(A, b, rule="discrepancy", weights=i / 64, bounds=(0, None)),
    "weighted": wp.cgls(A @ A.T, b, 3, weights=i / 64),
    "tikhonov": wp.tikhonov(A, b),
    "smooth": wp.tikhonov(A, b, L=wp.operators.difference(64), rule="gcv"),
    "plan": wp.tikhonov(A, b),
    "stack": wp.solve([A, 2 * A], b)[0],
    "stream": wp.tikhonov(A, b, 0.1, weights=i / 64, bounds=(0, None)),
    "hybrid": wp.hybrid(A, b),
    "cgls": wp.cgls(A, b, 4),
    "art": wp.art(A, b, 3, relax=0.2),
}

for program in sys.argv[1:]:
    lines = map(str.split, subprocess.check_output(program, text=True).splitlines())
    printed = {name: np.array(numbers, float) for name, *numbers in lines}
    np.testing.assert_allclose(printed["product"][2:], A @ truth, rtol=1e-12)
    for name, solution in expected.items():
        np.testing.assert_allclose(
            printed[name][:2], [solution.lam or np.nan, solution.k or -1], rtol=1e-6
        )
        np.testing.assert_allclose(printed[name][2:], solution.x, atol=1e-7)
    print(program, "gives Python's results")
