"""Multiples, sums, stacks and diagonals of operators, and Sobolev norms on uneven grids."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import wellposed as wp
from wellposed.operators import (
    Circulant,
    Convolution,
    Kronecker,
    Mask,
    ParallelBeam,
    Toeplitz,
    check_adjoint,
    diagonal,
    difference,
    sobolev,
    vstack,
)

RNG = np.random.default_rng(0)
PSF = np.outer([1, 2, 1], [1, 3, 1]) + np.diag([0, 1, 0])
OPERATORS = {
    "convolution": Convolution(PSF, (5, 4)),
    "circulant": Circulant(RNG.random(20)),
    "toeplitz": Toeplitz(RNG.random(7) + 1j, RNG.random(20)),
    "kronecker": Kronecker(RNG.random((3, 5)), RNG.random((2, 4))),
    "difference": difference((5, 4)),
    "mask": Mask(RNG.random((5, 4)) < 0.6),
    "beam": ParallelBeam(4, 5),
    "diagonal": diagonal(RNG.random((5, 4))),
}


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("A", OPERATORS.values(), ids=OPERATORS)
def test_each_combination_is_that_of_the_matrices(A):
    M, other = A.toarray(), np.random.default_rng(1).random(A.shape)
    sparse = scipy.sparse.csr_array(other)
    for ours, expected in [
        (2.5 * A, 2.5 * M),
        (np.float64(3) * A, 3 * M),
        (A * (1 - 2j), M * (1 - 2j)),
        (A / 4, M / 4),
        (-A, -M),
        (A + A, 2 * M),
        (A + other, M + other),
        (other - A, other - M),
        (A - sparse, M - other),
        (sparse + A, M + other),
        (vstack([A, other, -2 * A]), np.r_[M, other, -2 * M]),
    ]:
        assert isinstance(ours, wp.operators.Operator)
        x = np.cos(np.arange(A.shape[1]))
        assert_allclose(ours.toarray(), expected, atol=1e-12)
        assert_allclose(ours.matvec(np.c_[x, 2 * x]), expected @ np.c_[x, 2 * x], atol=1e-12)
        check_adjoint(ours)
        b = expected @ x
        assert_allclose(wp.cgls(ours, b, 2).x.ravel(), wp.cgls(expected, b, 2).x, atol=1e-9)
        assert_allclose(wp.art(ours, b, 2).x.ravel(), wp.art(expected, b, 2).x, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "solver"), [("convolution", "dct"), ("circulant", "dft"), ("kronecker", "kronecker")]
)
def test_a_multiple_keeps_the_fast_transform_and_the_shape(name, solver):
    A = OPERATORS[name]
    b = A @ np.ones(A._input)
    plain, scaled = wp.tikhonov(A, b, 0.1), wp.tikhonov(-3 * A, -3 * b, 0.3)
    assert scaled.solver == solver
    assert_allclose(scaled.x, plain.x)


def test_a_multiple_or_a_stack_of_differences_keeps_it_too():
    A, D = OPERATORS["convolution"], OPERATORS["difference"]
    b = np.random.default_rng(2).random((5, 4))
    for L in (3 * D, vstack([2 * D, difference((5, 4), 0) / 2]), sobolev((5, 4), [0.5, 2])):
        solution = wp.tikhonov(A, b, 0.7, L=L)
        assert solution.solver == "dct"
        assert_allclose(
            solution.x.ravel(), wp.tikhonov(A.toarray(), b.ravel(), 0.7, L=L.toarray()).x
        )


def test_single_precision_stays():
    A = Toeplitz(np.float32([3, 1, 0]))
    for ours in (2.0 * A, A + A, vstack([A, difference(3)]), diagonal(np.float32([1, 2, 3]))):
        assert (ours @ np.ones(3, np.float32)).dtype == np.float32


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda A: A + np.eye(3), "cannot add"),
        (lambda A: A + diagonal(np.ones((4, 5))), r"shape \(5, 4\)"),
        (lambda A: A * A, "use @"),
        (lambda A: A * np.ones(20), "use @"),
        (lambda A: np.nan * A, "finite"),
        (lambda A: A + 1, "matrix"),
        (lambda A: vstack([A, np.eye(3)]), "equally many columns"),
        (lambda A: vstack([]), "at least one"),
        (lambda A: wp.solve(vstack([A, A]), [np.ones(20)]), "each of the 2 parts"),
        (lambda A: wp.solve(vstack([A, A]), [np.ones(20), np.ones(19)]), r"b\[1\] must have shape"),
        (lambda A: wp.solve(vstack([A, A]), [np.ones((20, 2))] * 2), "one data set"),
        (lambda A: wp.solve(vstack([A, A]), [np.ones(20)] * 2, baseline=0), "give noise_std"),
        (lambda A: sobolev((3, 3), [1, 1], points=[[0, 1, 2]]), "each of the 2 axes"),
        (lambda A: sobolev(3, [1, 1], points=[0, 2, 1]), "strictly"),
        (lambda A: sobolev(3, [1, 1], points=[0, 1, 2], step=2), "step"),
        (lambda A: sobolev(3, [1, 1], weights=[1, 0, 1]), "positive"),
        (lambda A: sobolev(3, [1, 1], weights=[1, 1]), "broadcast"),
        (lambda A: wp.tv(A, np.ones((5, 4)), 1, step=(1, 2, 3)), "each of the 2 axes"),
        (lambda A: wp.tv(A, np.ones((5, 4)), 1, step=(1, 0)), "step"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(OPERATORS["convolution"])


def two_instruments(levels, seed):
    """Two blurs, in units that differ a thousandfold."""
    t = np.linspace(0, 1, 80)
    parts = [
        np.exp(-((np.subtract.outer(t, t) / 0.06) ** 2)),
        1e3 / (1 + (np.subtract.outer(t[::2], t) / 0.15) ** 2),
    ]
    x, rng = np.sin(7 * t) + (t > 0.6), np.random.default_rng(seed)
    stds = [level * np.sqrt(np.mean((A @ x) ** 2)) for A, level in zip(parts, levels, strict=True)]
    return (
        vstack(parts),
        [A @ x + std * rng.standard_normal(len(A)) for A, std in zip(parts, stds, strict=True)],
        x,
        stds,
    )


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("levels", [(1e-2, 1e-2), (1e-4, 1e-1), (1e-1, 1e-3)])
@pytest.mark.parametrize("L", [None, "auto"])
def test_each_data_set_gets_its_own_noise_level(levels, L):
    ratios, found = [], []
    for seed in range(10):
        A, data, x, stds = two_instruments(levels, seed)
        blind, told = wp.solve(A, data, L=L), wp.solve(A, data, L=L, noise_std=stds)
        assert_allclose(told.noise_std, stds)
        ratios.append(error(blind.x, x) / error(told.x, x))
        found.append(blind.noise_std / stds)
    assert np.mean(ratios) < 1.2
    assert_allclose(np.median(found, axis=0), 1, atol=0.25)


def test_the_levels_define_the_solution():
    A, data, _, _ = two_instruments((1e-3, 3e-2), 0)
    data[0] = np.ma.array(data[0], mask=np.arange(80) == 7)
    solution = wp.solve(A, data, weights=[1, np.full(40, 2.0)])
    weights = np.r_[np.arange(80) != 7, np.full(40, 2)] / np.repeat(solution.noise_std, [80, 40])
    joined = wp.tikhonov(A, np.concatenate(data), solution.lam, weights=weights, noise_std=1)
    assert_allclose(solution.x, joined.x)
    assert_allclose(
        wp.analysis.covariance(A, solution), wp.analysis.covariance(A, joined), atol=1e-12
    )
    low, high = wp.analysis.interval(A, data, solution)
    assert np.mean((low < solution.x) & (solution.x < high)) > 0.95


@pytest.mark.parametrize("alphas", [[1, 2], [0, 1], [0.5, 0, 3]])
def test_even_points_are_a_step(alphas):
    x = np.random.default_rng(3).random((4, 5, 6))
    points = [step * np.arange(n) + 7 for n, step in zip(x.shape, (0.5, -2, 3), strict=True)]
    uneven, even = (
        sobolev(x.shape, alphas, points=points),
        sobolev(x.shape, alphas, step=(0.5, 2, 3)),
    )
    assert_allclose(np.linalg.norm(uneven @ x), np.linalg.norm(even @ x))


def test_uneven_points_approximate_the_integral_of_the_weighted_x():
    y, t = np.linspace(0, 1, 300) ** 2, np.linspace(0, 1, 400) ** 1.5
    weights = 1 + np.outer(y, t)
    L = sobolev((300, 400), [1, 2], points=(y, t), weights=weights)
    x = np.outer(y**2, t) / weights
    exact = 1 / 15 + 4 * (4 / 9 + 1 / 5)  # of u² + 4|∇u|² over the square, for u = y²t
    assert np.sum((L @ x) ** 2) / x.size == pytest.approx(exact, rel=0.02)
    check_adjoint(L)


@pytest.mark.parametrize("isotropic", [True, False])
def test_total_variation_with_unequal_sides(isotropic):
    from scipy.optimize import minimize

    A, step = Convolution(PSF, (4, 5)), (0.5, 3.0)
    b = A @ np.random.default_rng(4).random((4, 5))

    def objective(flat, rounding=0.0):
        x = flat.reshape(4, 5)
        slopes = [np.diff(x, axis=k, append=x.take([-1], k)) / step[k] for k in range(2)]
        squares = np.sum(np.square(slopes), axis=0) if isotropic else np.square(slopes)
        return np.sum((A @ x - b) ** 2) / 2 + 0.3 * np.sqrt(squares + rounding).sum()

    ours = wp.tv(A, b, 0.3, step=step, isotropic=isotropic).x.ravel()
    theirs = minimize(objective, np.zeros(20), args=(1e-10,)).x
    assert objective(ours) <= objective(theirs) * (1 + 1e-6)
    assert_allclose(ours, theirs, atol=0.01)


def hill(stations):
    across, active = np.linspace(0, 600, 7), np.ones((4, 6, 6), bool)
    active[3, :, :3] = False
    return wp.operators.Gravity(stations, (across, across, np.linspace(-400, 0, 5)), active=active)


STATIONS = np.random.default_rng(0).uniform((0, 0, 10), (600, 600, 50), (40, 3))
WRAPPERS = {
    "weighted": lambda G: wp.operators.diagonal(np.ones(40)) @ G,
    "scaled": lambda G: G @ wp.operators.diagonal(np.ones((4, 6, 6))),
    "added": lambda G: G / 2 + G / 2,
    "split": lambda G: wp.operators.vstack([hill(STATIONS[:15]), 2 * (hill(STATIONS[15:]) / 2)]),
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_a_survey_keeps_its_air_and_its_penalty_in_a_combination(wrap):
    G = hill(STATIONS)
    b = G @ np.arange(144.0)
    ours, plain = (wp.solve(A, b, lam=1e-3, L="auto").x for A in (wrap(G), G))
    np.testing.assert_allclose(ours, plain, rtol=1e-7)
    assert not ours[3, :, :3].any()


def test_air_stays_empty_unless_another_part_measures_it():
    G, in_rock, in_air = hill(STATIONS), 5, 108
    A = wp.operators.vstack([G, np.eye(144)[[in_rock, in_air]]])
    b = [G @ np.ones(144), [1, 1]]
    assert np.flatnonzero(wp.solve(A, b, lam=1e-3, L="auto").x[3, :, :3]).tolist() == [0]
    with pytest.raises(ValueError, match="only 2 data"):
        wp.solve(A, b, L="auto")
    with pytest.raises(ValueError, match="every part or for none"):
        wp.solve(A, b, noise_std=[None, 1])
