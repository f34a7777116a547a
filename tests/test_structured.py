"""Fast transforms must give what the SVD of the same matrix gives."""

import numpy as np
import pytest
from scipy.linalg import norm

import wellposed as wp
from helpers import assert_close, random
from wellposed.operators import Circulant, Convolution, Kronecker, difference

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

rng = np.random.default_rng(1)
SHAPE = (14, 11)
LOPSIDED = wp.problems.psf("gaussian", 1.0) * (1 + 0.2 * rng.random((9, 9)))
ROUND = wp.problems.psf("defocus", 2.2)
BELL = np.exp(-0.4 * (np.arange(6) - 2.2) ** 2)
CASES = {
    "circulant": ("dft", Circulant(np.r_[BELL, np.zeros(58)]), None),
    "periodic": ("dft", Convolution(LOPSIDED, SHAPE, "periodic"), None),
    "periodic, even": ("dft", Convolution(LOPSIDED[1:], (9, 12), "periodic"), None),
    "complex psf": ("dft", Convolution(LOPSIDED + 1j * LOPSIDED.T, SHAPE, "periodic"), None),
    "periodic, L": (
        "dft",
        Convolution(LOPSIDED, SHAPE, "periodic"),
        difference(SHAPE, 2, periodic=True, step=(1, 2)),
    ),
    "reflect": ("dct", Convolution(ROUND, SHAPE), None),
    "reflect, L": ("dct", Convolution(ROUND, SHAPE), difference(SHAPE)),
    "reflect, one axis": (
        "dct",
        Convolution(wp.problems.psf("gaussian", 0.8), SHAPE),
        difference(SHAPE, axis=1),
    ),
    "zero": ("kronecker", Convolution(np.outer(BELL, BELL[1:]), SHAPE, "zero"), None),
    "valid": ("kronecker", Convolution(np.outer(BELL, BELL[1:]), SHAPE, "valid"), None),
    "volume": (
        "kronecker",
        Convolution(np.einsum("i,j,k", BELL, BELL, BELL), (5, 6, 4), "nearest"),
        None,
    ),
    "tall": ("kronecker", Kronecker(wp.problems.heat(12).A[:, :9], wp.problems.deriv2(10).A), None),
}


@pytest.fixture(params=CASES)
def case(request):
    """Checks a call on the operator against the same call on its SVD."""
    solver, A, L = CASES[request.param]
    x = np.sin(np.arange(A.shape[1]) / 9) + 1
    b, F = wp.problems.add_noise(A.matvec(x), 1e-2, seed=0), wp.factorize(A, L)

    def check(method, *arguments, data=b, tolerance=1e-8, **options):
        fast, dense = (
            method(A, data, *arguments, L=L, **options),
            method(F, data, *arguments, **options),
        )
        assert fast.solver == solver
        assert_close(fast.x, dense.x, tolerance)
        fitted = A.matvec(fast.x) - data
        assert fast.residual_norm == pytest.approx(norm(fitted, axis=0), rel=1e-6, abs=1e-7)
        assert fast.solution_norm == pytest.approx(dense.solution_norm, rel=tolerance)
        return fast

    check.b, check.F = b, F
    return check


def test_filters(case, rng):
    s = case.F.s
    k = 10 + int(np.argmax(s[10:40] / s[11:41])) + 1  # at a gap, where the truncation is unique
    solution = case(wp.tikhonov, 0.05 * np.median(s), prior=random(rng, case.F.shape[1]))
    case(wp.dsvd, 0.01, data=case.b * (1 + 2j))
    case(wp.tikhonov, [0.1, 0.01], data=np.c_[case.b, -case.b[::-1]], prior=0.3)
    case(wp.filtered, lambda s: s**4 / (s**4 + 1e-4))
    case(wp.lsqi, solution.solution_norm / 50)
    case(wp.lstsq, tolerance=1e-5)
    assert case(wp.tsvd, k).k == case(wp.tsvd, threshold=np.sqrt(s[k - 1] * s[k])).k == k


@pytest.mark.parametrize("rule", wp.rules._BY_NAME)
def test_rules(case, rule):
    # The default rule's model counts tied singular values as one entry.
    estimates = rule in ("auto", "upre", "discrepancy", "compensated_discrepancy", "gfrerer_raus")
    noise_std = 1e-2 * norm(case.b) / np.sqrt(case.b.size) if estimates else None
    case(wp.tikhonov, rule=rule, noise_std=noise_std, tolerance=2e-2 if rule == "auto" else 1e-3)


def test_truncation_keeps_a_conjugate_pair_together():
    _, A, _ = CASES["circulant"]
    solution = wp.tsvd(A, np.arange(64.0), 2)
    assert solution.k == 3
    assert_close(solution.x, wp.tsvd(A.toarray(), np.arange(64.0), 3).x)


def test_binned_spectrum_against_exact_formulas():
    problem = wp.problems.blur(128, "defocus", boundary="periodic")
    A, b = problem.A, wp.problems.add_noise(problem.b, 1e-2, seed=0)
    impulse = np.zeros(b.shape)
    impulse[0, 0] = 1
    s, power = abs(np.fft.fft2(A @ impulse)).ravel(), abs(np.fft.fft2(b)).ravel() ** 2
    lams = np.geomspace(1e-3, 1, 1500)
    rejected = (lam**2 / (s**2 + lam**2) for lam in lams)
    best = lams[np.argmin([g**2 @ power / g.sum() ** 2 for g in rejected])]
    assert wp.solve(A, b, rule="gcv").lam == pytest.approx(best, rel=5e-3)
    assert norm(wp.lsqi(A, b, 20.0).x) == pytest.approx(20, rel=1e-10)
    kept = wp.tsvd(A, b, 3000)
    assert kept.k == np.sum(s >= np.sort(s)[-3000] * (1 - 1e-9))
    assert kept.residual_norm == pytest.approx(norm(A @ kept.x - b))
    matched = wp.solve(A, b, rule=wp.rules.Discrepancy(0.3))
    assert norm(A @ matched.x - b) == pytest.approx(0.3, rel=2e-4)


def test_null_spaces_that_overlap():
    with pytest.raises(ValueError, match="not unique"):
        wp.solve(Circulant([1, -1, 0, 0]), np.ones(4), L=difference(4, periodic=True))


@pytest.mark.parametrize("boundary", ["periodic", "reflect", "zero"])
def test_zeros(boundary):
    assert not wp.solve(Convolution(np.ones((3, 3)), SHAPE, boundary), np.zeros(SHAPE)).x.any()
    assert not wp.solve(Convolution(np.zeros((3, 3)), SHAPE, boundary), np.ones(SHAPE)).x.any()
