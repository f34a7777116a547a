import itertools

import numpy as np
import pytest
import scipy.linalg

import wellposed as wp
from helpers import DOUBLES, assert_close, random


def checked_gsvd(A, L):
    g = wp.gsvd(A, L)
    assert_close(g.U @ g.C @ g.X.conj().T, A, 1e-13)
    assert_close(g.V @ g.S @ g.X.conj().T, L, 1e-13)
    for Q in (g.U, g.V):
        assert_close(Q.conj().T @ Q, np.eye(Q.shape[1]), 1e-13)
    assert_close(g.C.T @ g.C + g.S.T @ g.S, np.eye(len(g.c)), 1e-14)
    assert np.all(np.diff(g.c) <= 0)
    assert np.all(np.diff(g.s) >= 0)
    return g


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize(("m", "p"), list(itertools.product([1, 3, 7, 10, 16], repeat=2)))
def test_any_shapes(rng, m, p, dtype):
    g = checked_gsvd(random(rng, (m, 10), dtype), random(rng, (p, 10), dtype))
    assert g.X.shape == (10, min(m + p, 10))


def test_values_solve_the_generalized_eigenproblem(rng):
    A, L = random(rng, (12, 8)), random(rng, (9, 8))
    g = wp.gsvd(A, L)
    assert_close((g.c / g.s)[::-1] ** 2, scipy.linalg.eigvalsh(A.T @ A, L.T @ L))


@pytest.mark.parametrize("scale", [1e-150, 1e-10, 1, 1e10, 1e150])
def test_singular_and_badly_scaled(scale):
    A, L = wp.problems.shaw(60).A, np.diff(np.eye(60), 2, axis=0)
    g, unscaled = checked_gsvd(scale * A, L), wp.gsvd(A, L)
    assert_close(g.c[2:9] / g.s[2:9], scale * unscaled.c[2:9] / unscaled.s[2:9], 1e-9)


def test_two_halves_of_the_identity():
    g = checked_gsvd(np.eye(6)[:3], np.eye(6)[3:])
    assert_close(g.c, [1, 1, 1, 0, 0, 0])


def test_deficient_ranks(rng):
    common = random(rng, (7, 10))
    A, L = (random(rng, (rows, 5)) @ part for rows, part in ((12, common[:5]), (11, common[2:])))
    assert len(checked_gsvd(A, L).c) == 7
    g = wp.gsvd(0 * A, L)
    assert_close(g.V @ g.S @ g.X.T, L)
