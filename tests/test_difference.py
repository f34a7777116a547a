import numpy as np
import pytest

from helpers import SCALARS, assert_close, random
from wellposed.operators import check_adjoint, difference, sobolev


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("grid", [(9,), (5, 7), (4, 6, 5)])
def test_difference(rng, grid, order, periodic, dtype):
    x, steps = random(rng, grid, dtype), [0.5, 2, 4][: len(grid)]
    blocks = []
    for axis, step in enumerate(steps):
        wrapped = np.take(x, range(grid[axis] + periodic * order), axis, mode="wrap")
        blocks.append(np.diff(wrapped, order, axis) / step**order)
        result = difference(grid, order, periodic=periodic, step=steps, axis=axis) @ x
        assert result.dtype == dtype
        assert_close(result, blocks[-1], 1e-6)
    L = difference(grid, order, periodic=periodic, step=steps)
    assert_close(L @ x, np.concatenate([block.ravel() for block in blocks]), 1e-6)
    assert_close(L.toarray(), L @ np.eye(x.size).reshape(*grid, -1))
    assert check_adjoint(L) < 1e-14


def test_order_zero_is_the_identity():
    assert np.array_equal(difference((3, 4), 0).toarray(), np.eye(12))


@pytest.mark.parametrize("grid", [(30,), (6, 5)])
@pytest.mark.parametrize("alphas", [[1, 2, 3], [0, 0.1, 5], [0, 0, 2], [1e-3, 0, 1]])
def test_sobolev(grid, alphas):
    stack = np.vstack([alpha * difference(grid, j).toarray() for j, alpha in enumerate(alphas)])
    R = sobolev(grid, alphas).toarray()
    assert R.shape == (np.linalg.matrix_rank(stack), stack.shape[1])
    assert not np.tril(R, -1).any()
    assert_close(R.T @ R, stack.T @ stack, 1e-12)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_an_uneven_grid_gives_the_derivative_of_a_polynomial(rng, order):
    t = np.cumsum(rng.uniform(0.1, 1, 9))
    L = difference(9, order, points=t)
    np.testing.assert_allclose(L @ (t - 2) ** order, np.prod(np.arange(1, order + 1)), rtol=1e-9)
    np.testing.assert_allclose(L.H.toarray(), L.toarray().T)
    along = difference((2, 9, 3), order, points=t, axis=1).toarray()
    np.testing.assert_allclose(along, np.kron(np.eye(2), np.kron(L.toarray(), np.eye(3))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": [0, 1, 1, 2]}, "strictly"),
        ({"points": [0, 1, 2]}, "4 entries"),
        ({"points": [0, 1, 2, 4], "step": 2}, "cannot go with"),
    ],
)
def test_bad_points(options, message):
    with pytest.raises(ValueError, match=message):
        difference(4, **options)
