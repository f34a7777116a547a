import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr

import peers
import wellposed as wp
from ct_matrix import ct_matrix


@pytest.fixture(scope="module")
def ct(size):
    A = ct_matrix(size(256, 16), size(180, 30))
    return A, A @ np.random.default_rng(0).random(A.shape[1])


def test_sparse_cgls(race, ct):
    (A, b), steps = ct, 20
    peer = LinearOperator(A.shape, A.dot, A.T.dot, dtype=A.dtype)
    race(
        11,
        f"CGLS step, CT matrix with {A.nnz / 1e6:.0f} M non-zeros",
        lambda: wp.cgls(A, b, steps).x,
        {"SciPy lsqr": (lambda: lsqr(peer, b, atol=0, btol=0, iter_lim=steps)[0], 1.8)},
        steps=steps,
        tolerance=1e-3,
    )


def test_art(race, ct):
    (A, b), sweeps, compiled = ct, 5, peers.numba_art()
    race(
        13,
        "ART sweep, the same matrix",
        lambda: wp.art(A, b, sweeps).x,
        {
            "NumPy row loop": (lambda: peers.numpy_art(A, b, sweeps), 18),
            "Numba": (compiled and (lambda: compiled(A, b, sweeps)), 1.5),
        },
        steps=sweeps,
    )
