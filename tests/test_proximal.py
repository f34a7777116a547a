"""Total variation, the lasso and the other misfits at a given λ, against CVXPY."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import assert_close, random
from wellposed.operators import Convolution, difference

cp = pytest.importorskip("cvxpy")
# The objectives must agree whatever CVXPY thinks of its own accuracy.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Solution may be inaccurate")]

SHAPE = (5, 6)
N = 30
NOISE = 0.5
MISFITS = ["squares", "huber", "poisson"]


def gradients(shape):
    """One matrix for each axis, with rows of zeros at the far edge."""
    unit = np.eye(np.prod(shape)).reshape(*shape, -1)
    return [
        np.diff(unit, axis=axis, append=unit.take([-1], axis)).reshape(-1, unit.shape[-1])
        for axis in range(len(shape))
    ]


def total_variation(x, shape, norm=2):
    return cp.sum(cp.norm(cp.vstack([D @ x for D in gradients(shape)]), norm, axis=0))


D2 = difference(N, 2)
#: The solver, its options, and the penalty at λ.
PENALTIES = {
    "tv": (wp.tv, {"shape": SHAPE}, lambda x, lam: lam * total_variation(x, SHAPE)),
    "anisotropic": (
        wp.tv,
        {"shape": SHAPE, "isotropic": False},
        lambda x, lam: lam * total_variation(x, SHAPE, 1),
    ),
    "line": (wp.tv, {}, lambda x, lam: lam * cp.tv(x)),
    "volume": (wp.tv, {"shape": (2, 3, 5)}, lambda x, lam: lam * total_variation(x, (2, 3, 5))),
    "l1": (wp.l1, {}, lambda x, lam: lam * cp.norm1(x)),
    "l1 of L": (wp.l1, {"L": D2}, lambda x, lam: lam * cp.norm1(D2.toarray() @ x)),
    "tikhonov": (wp.tikhonov, {}, lambda x, lam: lam**2 / 2 * cp.sum_squares(x)),
    "smooth": (
        wp.tikhonov,
        {"L": D2},
        lambda x, lam: lam**2 / 2 * cp.sum_squares(D2.toarray() @ x),
    ),
}


def misfit_of(name, y, b, w=1.0, background=0.0):
    if name == "poisson":
        return cp.sum(cp.multiply(w, cp.kl_div(b, y + background)))
    r = cp.multiply(w, y - b)
    return cp.sum_squares(r) / 2 if name == "squares" else cp.sum(cp.huber(r, 1.345 * NOISE)) / 2


def assert_optimal(found, objective, bounds=(None, None), tolerance=1e-6):
    __tracebackhide__ = True
    x = cp.Variable(found.size, complex=found.dtype.kind == "c")
    low, high = bounds
    limits = ([] if low is None else [x >= low]) + ([] if high is None else [x <= high])
    least = cp.Problem(cp.Minimize(objective(x)), limits).solve(solver="CLARABEL")
    assert objective(cp.Constant(found.ravel())).value <= least * (1 + tolerance)
    assert low is None or found.min() >= low
    assert high is None or found.max() <= high


@pytest.fixture
def counts(rng):
    """A blur, and counts of a blocky x."""
    A = np.exp(-((np.subtract.outer(np.linspace(0, 1, 36), np.linspace(0, 1, N)) / 0.08) ** 2))
    return A, rng.poisson(A @ np.repeat([0, 9, 2, 0, 6, 0], 5) + 0.5).astype(float)


@pytest.mark.parametrize("bounds", [None, (0.5, 7)])
@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("lam", [0.02, 0.7])
def test_every_pairing_reaches_the_optimum(counts, lam, penalty, misfit, bounds):
    (A, b), (solver, options, judge) = counts, PENALTIES[penalty]
    background = 0.5 if misfit == "poisson" else None
    x = solver(
        A, b, lam, misfit=misfit, noise_std=NOISE, bounds=bounds, background=background, **options
    ).x
    limits = bounds or (0 if misfit == "poisson" else None, None)
    assert_optimal(x, lambda x: misfit_of(misfit, A @ x, b, background=0.5) + judge(x, lam), limits)


@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize(
    ("psf", "boundary"),
    [("gaussian", "reflect"), ("gaussian", "zero"), ("motion", "reflect"), ("motion", "valid")],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_blur_by_its_transform(rng, psf, boundary, misfit, weighted):
    """The image has too many pixels for a Cholesky factor, unless the transform is exact."""
    shape = (16, 15) if (psf, boundary) == ("gaussian", "reflect") else (34, 33)
    A = Convolution(wp.problems.psf(psf, 1 if psf == "gaussian" else 4, angle=30), shape, boundary)
    b = rng.poisson(A @ np.where(np.add.outer(*map(np.arange, shape)) > 14, 30.0, 4.0)).astype(
        float
    )
    w = rng.choice([0, 1, 2.0], b.shape, p=[0.1, 0.6, 0.3]) if weighted else np.ones(b.shape)
    options = {"weights": w if weighted else None, "noise_std": NOISE, "misfit": misfit}
    x = wp.tv(A, b, 0.3, tol=1e-6, **options).x
    M = A.toarray()
    assert_optimal(
        x,
        lambda x: misfit_of(misfit, M @ x, b.ravel(), w.ravel()) + 0.3 * total_variation(x, shape),
        (0 if misfit == "poisson" else None, None),
        1e-5,
    )


def test_an_operator_known_only_by_its_products(rng):
    A, x = random(rng, (60, 1200)), np.zeros(1200)
    x[[5, 700]] = 3
    found = wp.l1(aslinearoperator(A), A @ x, 5.0, tol=1e-8).x
    slope = A.T @ (A @ (x - found))
    assert abs(slope).max() == pytest.approx(5, rel=1e-5)
    assert np.flatnonzero(found).tolist() == [5, 700]


@pytest.mark.parametrize("misfit", ["squares", "huber"])
def test_complex_data(rng, misfit):
    A, b = random(rng, (20, N), np.complex128), random(rng, 20, np.complex128)
    x = wp.l1(A, b, 4.0, misfit=misfit, noise_std=NOISE).x
    corner = 1e3 if misfit == "squares" else 1.345 * NOISE
    assert_optimal(x, lambda x: cp.sum(cp.huber(cp.abs(A @ x - b), corner)) / 2 + 4 * cp.norm1(x))
    assert 0 < np.count_nonzero(x) < N


@pytest.mark.parametrize("misfit", MISFITS)
def test_a_prior_with_weights_and_gaps(rng, counts, misfit):
    (A, b), prior, w = counts, rng.uniform(0, 3, N), rng.uniform(1, 2, 36)
    gaps = np.arange(36) % 7 == 2
    x = wp.l1(
        A, np.ma.array(b, mask=gaps), 2.0, prior=prior, weights=w, misfit=misfit, noise_std=NOISE
    ).x
    assert_optimal(
        x,
        lambda x: misfit_of(misfit, A @ x, b, w * ~gaps) + 2 * cp.norm1(x - prior),
        (0 if misfit == "poisson" else None, None),
    )
    assert (x == prior).any()


@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("solver", [wp.tv, wp.l1, wp.tikhonov])
@pytest.mark.parametrize(
    ("of_A", "of_b"), [(1e-150, 1e-150), (1e140, 1e140), (1e-90, 1e90), (7, 3)]
)
@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
def test_any_units_give_the_same_answer(counts, solver, misfit, of_A, of_b):
    A, b = counts
    plain, scaled = solver(A, b, misfit=misfit), solver(of_A * A, of_b * b, misfit=misfit)
    assert_close(scaled.x * of_A / of_b, plain.x, 2e-3)
    assert scaled.residual_norm / of_b == pytest.approx(plain.residual_norm, rel=2e-3)


def test_a_batch_in_single_precision_and_through_solve(counts):
    A, b = counts
    B, lam = np.c_[b, b[::-1], 0 * b], [0.5, 2, 1]
    batch = wp.solve(A.astype(np.float32), B.astype(np.float32), method="tv", lam=lam)
    assert (batch.x.dtype, batch.method, batch.solver) == (np.float32, "tv", "admm")
    for j in (0, 1):
        single = wp.tv(A, B[:, j], lam[j])
        assert_close(batch.x[:, j], single.x, 1e-2)
        assert single.solution_norm == pytest.approx(abs(np.diff(single.x)).sum())
        assert single.residual_norm == pytest.approx(np.linalg.norm(A @ single.x - B[:, j]))
    assert not batch.x[:, 2].any()


def test_through_dask(counts):
    da = pytest.importorskip("dask.array")
    A, b = counts
    B = np.c_[b, b[::-1], 2 * b]
    options = {"method": "l1", "lam": 1, "misfit": "poisson", "background": 0.1 * B}
    lazy = wp.solve(A, da.from_array(B, (36, 2)), **options).x.compute(scheduler="sync")
    assert_close(lazy, wp.solve(A, B, **options).x)


def test_a_callback_and_a_limit(counts):
    seen = []
    stopped = wp.tv(*counts, 1.0, callback=lambda x: seen.append(x) or len(seen) == 7)
    assert (stopped.k, stopped.stop_reason) == (7, "callback")
    assert_close(seen[-1], stopped.x)
    assert wp.solve(*counts, lam=1, misfit="poisson", callback=lambda x: True).k == 1
    with pytest.warns(wp.RegularizationWarning, match="did not converge"):
        assert wp.tv(*counts, 1.0, max_iter=7).doubt == "unfinished"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (4, 7)}, "does not fit"),
        ({"misfit": "cauchy"}, "misfit must be one of"),
        ({"background": 1}, "is for misfit='poisson'"),
        ({"misfit": "poisson", "background": -1}, "background cannot be negative"),
        ({"misfit": "poisson", "bounds": (None, -1)}, "infeasible"),
        ({"misfit": "poisson", "weights": np.tri(36)}, "weights a vector"),
        ({"misfit": "huber", "baseline": 0}, "add its columns to A"),
        ({"rule": "lcurve"}, "needs a quadratic"),
    ],
)
def test_bad_options(counts, options, message):
    with pytest.raises(ValueError, match=message):
        wp.solve(*counts, method="tv", **options)


@pytest.mark.parametrize("solver", [wp.tv, wp.l1, wp.tikhonov])
def test_negative_counts(counts, solver):
    with pytest.raises(ValueError, match="counts cannot be negative"):
        solver(counts[0], counts[1] - 1, misfit="poisson")


def test_counts_that_no_x_explains_stay_in_the_residual(rng):
    A = np.vstack([np.tri(12), np.zeros((2, 12))])
    b = np.r_[rng.poisson(20 * A[:12].sum(axis=1)), 3, 4]
    solution, expected = (wp.tv(A[:m], b[:m], 0.01, misfit="poisson") for m in (14, 12))
    assert solution.stop_reason == "converged"
    assert_close(solution.x, expected.x, 1e-4)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b))


def test_a_complex_penalty_on_a_real_x_counts_by_its_modulus(rng):
    A, b, L = random(rng, (40, N)), random(rng, 40), np.fft.fft(np.eye(N))
    x = wp.l1(A, b, 0.3, L=L, bounds=(-0.1, None)).x
    assert_optimal(
        x, lambda x: cp.sum_squares(A @ x - b) / 2 + 0.3 * cp.sum(cp.abs(L @ x)), (-0.1, None)
    )
