import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close

NAMES = ["shaw", "gravity", "deriv2", "phillips", "baart", "foxgood", "wing", "heat", "laplace"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n", [2, 3, 33, 401])
def test_any_size_is_consistent(name, n):
    problem = getattr(wp.problems, name)(n)
    assert problem.A.shape == (n, n)
    assert problem.b.shape == problem.x.shape == problem.s.shape == problem.t.shape == (n,)
    assert np.linalg.norm(problem.A @ problem.x - problem.b) <= 8 / n**2 * np.linalg.norm(problem.b)


@pytest.mark.parametrize("name", ["gravity", "phillips", "heat"])
def test_toeplitz_forms(name):
    make = getattr(wp.problems, name)
    assert np.array_equal(make(50, toeplitz=True).A.toarray(), make(50).A)
    large = make(100_000, toeplitz=True)
    assert isinstance(large.A, wp.operators.Toeplitz)
    assert_close(large.A @ large.x, large.b, 1e-8)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_add_noise(dtype):
    b = np.arange(1, 50, dtype=dtype)
    noisy = wp.problems.add_noise(b, 0.1, seed=3)
    assert noisy.dtype == dtype
    assert np.linalg.norm(noisy - b) == pytest.approx(0.1 * np.linalg.norm(b), rel=1e-5)
    assert np.array_equal(noisy, wp.problems.add_noise(b, 0.1, seed=3))
