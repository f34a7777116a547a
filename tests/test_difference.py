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
