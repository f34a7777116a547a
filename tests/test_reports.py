"""A Solution says what was done."""

from types import SimpleNamespace

import numpy as np
import pytest

import wellposed as wp
from helpers import noisy

A, b = noisy(wp.problems.shaw(64))


def test_a_diverging_iteration_is_never_reliable():
    crossed = SimpleNamespace(shape=A.shape, dtype=float, matvec=A.dot, rmatvec=(-A.T).dot)
    with pytest.warns(wp.RegularizationWarning, match="diverged"):
        solution = wp.landweber(crossed, b, 60)
    assert not solution.reliable
    assert solution.residual_norm > 10 * np.linalg.norm(b)
