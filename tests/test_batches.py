"""Parts of a batch, and arguments whose shapes could mean two things."""

import dataclasses

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close

M = 48
PROBLEM = wp.problems.gravity(M)


def batch(rng, count):
    return PROBLEM.b[:, None] + 1e-2 * rng.standard_normal((M, count))


@pytest.mark.parametrize(
    "options", [{}, {"method": "cgls"}, {"baseline": 0}, {"bounds": (0, None)}], ids=str
)
def test_one_problem_of_a_batch_is_as_if_solved_alone(rng, options):
    B = batch(rng, 5)
    part, alone = wp.solve(PROBLEM.A, B, **options)[-2], wp.solve(PROBLEM.A, B[:, 3], **options)
    for field in dataclasses.fields(alone):
        actual, expected = getattr(part, field.name), getattr(alone, field.name)
        assert type(actual) is type(expected), field.name
        if field.name == "history":
            assert {k: v.shape for k, v in actual.items()} == {
                k: v.shape for k, v in expected.items()
            }
        elif isinstance(expected, float | np.ndarray):
            assert_close(actual, expected, 1e-4)  # the rule works in single precision
        else:
            assert actual == expected


def test_slices_lists_and_masks(rng):
    solution = wp.solve(PROBLEM.A, batch(rng, 6))
    for index in (slice(1, None, 2), [4, 0], np.arange(6) > 3, slice(0)):
        np.testing.assert_array_equal(solution[index].x, solution.x[:, index])
        np.testing.assert_array_equal(solution[index].lam, solution.lam[index])
    assert "x.shape=(48, 0)" in repr(solution[:0])
    assert [part.lam for part in solution] == list(solution.lam)
    with pytest.raises(IndexError, match="one axis"):
        solution[None]
    with pytest.raises(TypeError, match="only the Solution of a batch"):
        solution[0][0]


def test_a_part_remembers_its_own_prior_gaps_and_levels(rng):
    B = np.ma.array(batch(rng, 3), mask=np.arange(M)[:, None] == [5, 9, 30])
    priors, levels = rng.uniform(0, 1, (M, 3)), rng.uniform(0.01, 0.02, (M, 3))
    part = wp.solve(PROBLEM.A, B, prior=priors, noise_std=levels)[2]
    alone = wp.solve(PROBLEM.A, B[:, 2], prior=priors[:, 2], noise_std=levels[:, 2])
    for describe in (
        lambda solution: wp.analysis.covariance(PROBLEM.A, solution),
        lambda solution: np.array(wp.analysis.interval(PROBLEM.A, B.data[:, 2], solution)),
    ):
        assert_close(describe(part), describe(alone), 1e-4)


def test_a_list_of_masked_arrays_keeps_its_masks(rng):
    B = np.ma.array(batch(rng, 3), mask=np.arange(M)[:, None] == [5, 9, 30])
    B.data[B.mask] = 1e6
    for solver in (wp.solve, wp.tikhonov):
        np.testing.assert_array_equal(solver(PROBLEM.A, list(B)).x, solver(PROBLEM.A, B).x)


def test_levels_for_each_datum_or_for_each_column(rng):
    B, levels = batch(rng, 5), rng.uniform(0.01, 0.02, M)
    expected = wp.solve(PROBLEM.A, B, weights=1 / levels, noise_std=1).x
    assert_close(wp.solve(PROBLEM.A, B, noise_std=levels[:, None]).x, expected)

    square = batch(rng, M)
    assert_close(wp.solve(PROBLEM.A, square, noise_std=levels[None]).noise_std, levels)
    for ambiguous in (levels, levels[:, None]):
        with pytest.warns(UserWarning, match="as many columns as data"):
            assert_close(wp.solve(PROBLEM.A, square, noise_std=ambiguous).noise_std, levels)


@pytest.mark.parametrize("shape", [(), (M,), (M, 1), (148,), (1, 148), (M, 148)], ids=str)
def test_a_chunk_with_as_many_columns_as_data(rng, shape):
    da = pytest.importorskip("dask.array")
    B, levels = batch(rng, 148), rng.uniform(0.005, 0.02, shape)
    lazy = wp.solve(PROBLEM.A, da.from_array(B, chunks=(M, 100)), noise_std=levels)
    eager = wp.solve(PROBLEM.A, B, noise_std=levels)
    assert_close(lazy.x.compute(scheduler="synchronous"), eager.x, 1e-6)
    assert_close(lazy[120].x.compute(scheduler="synchronous"), eager[120].x, 1e-6)
