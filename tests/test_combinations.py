"""Options drawn at random and given together. Each x must be the optimum that CVXPY finds.

Set WELLPOSED_COMBINATIONS to try more than the usual number.
"""

import os
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import random
from wellposed.operators import Circulant, Convolution, Kronecker, Toeplitz, difference

cp = pytest.importorskip("cvxpy")
pylops = pytest.importorskip("pylops")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore:Solution may be inaccurate",
        "ignore::UserWarning:pylops",
        "ignore::wellposed.RegularizationWarning",
    ),
]

N, COLUMNS = 12, 2
COMBINATIONS = int(os.environ.get("WELLPOSED_COMBINATIONS", 150))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def entries(operator):
    """Its products with the real unit vectors."""
    apply = operator.matvec if hasattr(operator, "matvec") else operator.__matmul__
    return np.column_stack([apply(unit) for unit in np.eye(operator.shape[1])])


def half_spectrum(n):
    """An operator that is linear only over the real numbers."""
    return pylops.signalprocessing.FFT(n, real=True)


def dominant(rng, n, dtype):
    """A well-conditioned Toeplitz matrix."""
    return Toeplitz(np.r_[3, 0.3 * random(rng, n - 1, dtype)])


OPERATORS = {
    "tall": lambda rng, dtype: random(rng, (20, N), dtype),
    "wide": lambda rng, dtype: random(rng, (10, N), dtype),
    "sparse": lambda rng, dtype: scipy.sparse.csr_array(random(rng, (16, N), dtype)),
    "foreign": lambda rng, dtype: aslinearoperator(random(rng, (16, N), dtype)),
    "toeplitz": lambda rng, dtype: Toeplitz(random(rng, 15, dtype), random(rng, N, dtype)),
    "circulant": lambda rng, dtype: Circulant(random(rng, N, dtype)),
    "blur": lambda rng, dtype: Convolution(np.array([1, 4, 1], dtype), (N,)),
    "kronecker": lambda rng, dtype: Kronecker(random(rng, (4, 3), dtype), random(rng, (5, 4))),
    "product": lambda rng, dtype: dominant(rng, N, dtype) @ dominant(rng, N, float),
    "beam": lambda rng, dtype: (
        wp.operators.ParallelBeam(4, 5) @ scipy.sparse.eye(16, N, dtype=dtype)
    ),
    "half spectrum": lambda rng, dtype: half_spectrum(N),
    "half spectrum inside": lambda rng, dtype: (
        dominant(rng, N // 2 + 1, dtype) @ half_spectrum(N) @ dominant(rng, N, float)
    ),
    "half spectrum on an axis": lambda rng, dtype: Kronecker(half_spectrum(6), random(rng, (3, 2))),
}
PENALTIES = {
    "none": lambda rng: None,
    "difference": lambda rng: difference(N),
    "dense": lambda rng: random(rng, (N + 2, N)),
    "complex": lambda rng: random(rng, (N, N), complex),
    "half spectrum": lambda rng: half_spectrum(N),
}
METHODS = [
    {},
    {},
    {"solver": "stacked"},
    {"solver": "cgls", "tol": 1e-10},
    {"solver": "subspace", "tol": 1e-10},
    {"method": "l1"},
    {"method": "tv", "shape": (N,)},
]


@dataclass
class Case:
    A: object
    b: np.ndarray
    options: dict
    is_real: bool


def draw(rng):
    def sometimes():
        return rng.random() < 0.3

    name, penalty = pick(rng, *OPERATORS), pick(rng, *PENALTIES)
    A = OPERATORS[name](rng, pick(rng, float, float, complex))
    m, options = A.shape[0], dict(pick(rng, *METHODS))
    clean = entries(A) @ rng.random((N, COLUMNS))
    b = clean + 0.3 * random(rng, clean.shape, pick(rng, clean.dtype.type, complex))
    if options.get("method") != "tv":
        options["L"] = PENALTIES[penalty](rng)
    if not sometimes():
        options["lam"] = pick(rng, 0.7, np.array([0.4, 1.5]))
    if sometimes():
        mixing = np.eye(m) + 0.1 * random(rng, (m, m), pick(rng, float, complex))
        options["weights"] = pick(rng, mixing, aslinearoperator(mixing))
    else:
        if sometimes():
            options["weights"] = (0.5 + rng.random(m)) * (np.arange(m) != 2)
        if sometimes():
            options["noise_std"] = 0.2 + rng.random(pick(rng, m, b.shape))
        if sometimes():
            b = np.ma.array(b, mask=np.eye(m, COLUMNS, -3))
    if sometimes():
        options["baseline"] = random(rng, (m, 1), pick(rng, float, complex))
    if sometimes():
        options["prior"] = rng.random(pick(rng, N, (N, COLUMNS)))
    if sometimes():
        options["real"] = True
    if sometimes():
        options["bounds"] = pick(rng, (0.2, None), (0.1, 0.8))
    if "method" not in options and sometimes():
        options["total"] = pick(rng, 5.0, np.array([4.0, 7.0]))
    is_image = isinstance(A, Kronecker)
    if not (options.keys() & {"method", "tol"} or is_image) and sometimes():
        options["constraints"] = "increasing"
    is_real = bool(options.keys() & {"real", "bounds", "total", "constraints"})
    is_real |= "half spectrum" in name or ("L" in options and penalty == "half spectrum")
    return Case(A, b, options, is_real)


def column(value, j, size=None):
    """Of an option that may differ from column to column. `size` is that of one column's own."""
    return np.broadcast_to(np.transpose(value), (COLUMNS, size) if size else COLUMNS)[j]


def weighted_residual(case, j, x, c):
    options, m = case.options, len(case.b)
    residual = entries(case.A) @ x - np.ma.filled(case.b, 0)[:, j]
    if "baseline" in options:
        residual = residual + options["baseline"] @ c
    weights = options.get("weights", np.ones(m))
    W = entries(weights) if len(weights.shape) == 2 else np.diag(weights)
    scale = ~np.ma.getmaskarray(case.b)[:, j] / column(options.get("noise_std", 1), j, m)
    return (scale[:, None] * W) @ residual


def objective(case, j, lam, x, c):
    options = case.options
    misfit = cp.sum(cp.square(cp.abs(weighted_residual(case, j, x, c))))
    L = difference(N) if options.get("method") == "tv" else options["L"]
    sizes = cp.abs((np.eye(N) if L is None else entries(L)) @ (x - prior_of(case, j)))
    if "method" in options:
        return misfit / 2 + lam * cp.sum(sizes)
    return misfit + lam**2 * cp.sum(cp.square(sizes))


def prior_of(case, j):
    return column(case.options.get("prior", 0.0), j, N)


def limits(options, j, x):
    low, high = options.get("bounds", (None, None))
    found = ([] if low is None else [x >= low]) + ([] if high is None else [x <= high])
    if "total" in options:
        found.append(cp.sum(x) == column(options["total"], j))
    return found + ([cp.diff(x) >= 0] if "constraints" in options else [])


@pytest.mark.parametrize("seed", range(COMBINATIONS))
def test_the_solution_is_the_optimum(seed):
    case = draw(np.random.default_rng(seed))
    solution = wp.solve(case.A, case.b, **case.options)
    assert not (case.is_real and solution.x.dtype.kind == "c")
    for j, lam in enumerate(solution.lam):
        x, c = cp.Variable(N, complex=not case.is_real), cp.Variable(1, complex=not case.is_real)
        program = cp.Problem(cp.Minimize(objective(case, j, lam, x, c)), limits(case.options, j, x))
        least = program.solve(solver="CLARABEL")
        x = cp.Constant(solution.x.reshape(N, COLUMNS)[:, j])
        c = None if solution.baseline is None else cp.Constant(solution.baseline[:, j])
        assert objective(case, j, lam, x, c).value <= least * (1 + 1e-5) + 1e-7
        assert all(np.max(limit.violation()) < 1e-8 for limit in limits(case.options, j, x))
        residual = np.linalg.norm(weighted_residual(case, j, x, c).value)
        assert solution.residual_norm[j] == pytest.approx(residual, rel=1e-5, abs=1e-7)
