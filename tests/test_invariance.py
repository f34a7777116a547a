"""What must not change the solution that the default rule chooses, for every solver and misfit."""

from functools import partial

import numpy as np
import pytest

import wellposed as wp
from helpers import error
from wellposed.operators import Convolution

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

LINEAR = ("tikhonov", "tsvd", "dsvd", "hybrid", "cgls", "landweber", "sirt", "art", "rrgmres")
SOLVERS = {name: partial(wp.solve, method=name) for name in (*LINEAR, "richardson_lucy")}
SOLVERS["bounded"] = partial(wp.solve, bounds=(0, None))
for method in ("tikhonov", "tv", "l1"):
    for misfit in ("squares", "huber", "poisson"):
        SOLVERS.setdefault(
            method if misfit == "squares" else f"{method}, {misfit}",
            partial(wp.solve, method=method, misfit=misfit),
        )

#: Rounding errors can move the last step of a search, which changes x by a small part of its error.
SHARE_OF_ERROR = 0.1

every_solver = pytest.mark.parametrize("name", SOLVERS)
seeds = pytest.mark.parametrize("seed", range(2))


def counts(seed, length=150):
    """A blur, Poisson counts, and steps of a random height."""
    rng = np.random.default_rng(seed)
    kernel = np.exp(-0.5 * (np.arange(-6, 7) / 1.5) ** 2)
    A = Convolution(kernel / kernel.sum(), length)
    x = np.repeat(rng.uniform(500, 3000, length // 15), 15)
    return A, rng.poisson(A @ x).astype(float), x


def assert_same_choice(found, expected, x):
    assert error(found, expected) <= SHARE_OF_ERROR * error(expected, x)


@every_solver
@seeds
@pytest.mark.parametrize(("of_A", "of_b"), [(1, 1e-3), (37.0, 1e4)])
def test_units(name, seed, of_A, of_b):
    A, b, x = counts(seed)
    A, solve = A.toarray(), SOLVERS[name]
    assert_same_choice(solve(of_A * A, of_b * b).x * of_A / of_b, solve(A, b).x, x)


@every_solver
@seeds
def test_weights_of_one(name, seed):
    A, b, x = counts(seed)
    assert_same_choice(SOLVERS[name](A, b, weights=np.ones(b.size)).x, SOLVERS[name](A, b).x, x)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "rrgmres"])  # A stays square
@seeds
def test_a_mask_in_the_place_of_deleted_rows(name, seed):
    A, b, x = counts(seed)
    A, is_kept = A.toarray(), np.arange(b.size) % 23 != 7
    masked = SOLVERS[name](A, np.ma.array(b, mask=~is_kept)).x
    assert_same_choice(masked, SOLVERS[name](A[is_kept], b[is_kept]).x, x)


@every_solver
@seeds
def test_ten_times_the_length(name, seed):
    short, long = (
        error(SOLVERS[name](A, b).x, x) for A, b, x in (counts(seed, 150), counts(seed, 1500))
    )
    # Ten random steps make the short signal's error vary by about a third.
    assert long < 1.5 * short
