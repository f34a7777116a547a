"""Every solver against every kind of awkward input."""

import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

import wellposed as wp
from forms import ARRAYS, MATRICES, SCALES, bad_inputs, mapped, read_only
from helpers import assert_close, ill_posed, random
from wellposed.operators import difference

# The true x has both signs, which the non-negative solver rightly remarks on.
pytestmark = pytest.mark.filterwarnings(
    "ignore:the matrix subclass", "ignore:.*the constraints conflict"
)

M, N = 24, 16
A, b = ill_posed(np.random.default_rng(3), (M, N), decades=3)
A, b = np.round(2000 * A), np.round(20000 * b)  # whole numbers, to be exact in every type


def penalty(A):
    return difference(np.shape(A)[1] if len(np.shape(A)) == 2 else N)


#: Each takes A and b, and is invariant to their scale.
SOLVERS = {
    "solve": wp.solve,
    "gcv": lambda A, b, **o: wp.tikhonov(A, b, rule="gcv", **o),
    "smooth": lambda A, b, **o: wp.tikhonov(A, b, L=penalty(A), **o),
    "stacked": lambda A, b, **o: wp.tikhonov(A, b, solver="stacked", **o),
    "matrix-free": lambda A, b, **o: wp.tikhonov(A, b, solver="cgls", tol=1e-13, **o),
    "subspace": lambda A, b, **o: wp.tikhonov(A, b, solver="subspace", tol=1e-13, **o),
    "non-negative": lambda A, b, **o: wp.tikhonov(A, b, bounds=(0, None), **o),
    "tsvd": wp.tsvd,
    "dsvd": wp.dsvd,
    "mtsvd": lambda A, b, **o: wp.mtsvd(A, b, L=penalty(A), **o),
    "lstsq": wp.lstsq,
    "filtered": lambda A, b, **o: wp.filtered(A, b, lambda s: s / s[0], **o),
    "cgls": lambda A, b, **o: wp.cgls(A, b, 4, **o),
    "stopped cgls": lambda A, b, **o: wp.cgls(A, b, reorthogonalize=True, **o),
    "smoothed cgls": lambda A, b, **o: wp.cgls(A, b, 3, L=penalty(A), **o),
    "hybrid": wp.hybrid,
    "smoothed hybrid": lambda A, b, **o: wp.hybrid(A, b, L=penalty(A), **o),
    "landweber": lambda A, b, **o: wp.landweber(A, b, 9, **o),
    "steepest descent": lambda A, b, **o: wp.landweber(A, b, 4, relax="line", **o),
    "sart": lambda A, b, **o: wp.sirt(A, b, 9, relax=1, **o),
    "drop": lambda A, b, **o: wp.sirt(A, b, 9, variant="drop", **o),
    "art": lambda A, b, **o: wp.art(A, b, 3, **o),
}


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


def test_forms_of_input(solver, tmp_path):
    expected = solver(read_only(A), read_only(b)).x
    pairs = [(form(A), form(b)) for form in ARRAYS] + [(form(A), b) for form in MATRICES]
    for matrix, data in [*pairs, (mapped(A, tmp_path / "A.npy"), mapped(b, tmp_path / "b.npy"))]:
        assert_close(solver(matrix, data).x, expected, 1e-7)
    assert_close(solver(A, np.matrix(b).T).x, expected[:, None], 1e-7)


@pytest.mark.parametrize(("of_A", "of_b"), SCALES)
def test_scale(solver, of_A, of_b):
    plain, scaled = solver(A, b), solver(of_A * A, of_b * b)
    assert_close(scaled.x * of_A / of_b, plain.x, 1e-6)
    assert scaled.residual_norm / of_b == pytest.approx(plain.residual_norm, rel=1e-6)
    assert plain.lam is None or scaled.lam / of_A == pytest.approx(plain.lam, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
@pytest.mark.parametrize("method", [wp.tikhonov, wp.hybrid])
def test_scale_of_the_penalty_and_the_weights(method, scale):
    L = difference(N).toarray()
    plain = method(A, b, L=L)
    assert_close(method(A, b, L=scale * L).x, plain.x, 1e-6)
    assert_close(method(A, b, L=L, weights=np.full(M, scale)).x, plain.x, 1e-6)


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
def test_weights_of_very_different_sizes(solver):
    w = np.geomspace(1e5, 1e11, M)
    by_hand = solver(w[:, None] * A, w * b)
    if by_hand.reliable:
        assert_close(solver(A, b, weights=w).x, by_hand.x, 1e-4)
    else:
        assert np.isfinite(solver(A, b, weights=w).x).all()


def test_zeros(solver):
    assert not solver(A, 0 * b).x.any()
    batch = solver(A, np.c_[b, 0 * b, b])
    assert not batch.x[:, 1].any()
    assert_close(batch.x[:, 2], solver(A, b).x, 1e-7)


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize(
    "name", [name for name in SOLVERS if "smooth" not in name and name != "mtsvd"]
)
def test_a_matrix_of_zeros(name):
    solution = SOLVERS[name](0 * A, b)
    assert not solution.x.any()
    assert solution.residual_norm == pytest.approx(norm(b))


@pytest.mark.parametrize(
    "method", [wp.cgls, wp.landweber, wp.sirt, wp.art, lambda A, b, k: wp.hybrid(A, b, k, lam=0)]
)
def test_more_steps_than_needed(method):
    solution = method(np.eye(M), b, 5000)
    assert_close(solution.x, b, 1e-14)
    assert solution.stop_reason == "converged"


def test_complex_data(solver):
    if solver is SOLVERS["non-negative"]:
        assert_close(solver(1j * A, 1j * b, lam=9).x, solver(A, b, lam=9).x)
    else:  # a rule counts complex data as twice as many numbers, and chooses a little differently
        x = solver(A, (1 + 2j) * b).x
        assert_close(x.imag, 2 * x.real, 1e-6)
        assert_close(x.real, solver(A, b).x, 0.1)


def test_missing_data(solver):
    gaps = np.arange(M) % 9 == 1
    spoilt = np.where(gaps, np.nan, b)
    masked = solver(A, np.ma.masked_invalid(spoilt))
    assert_close(solver(A, spoilt, weights=~gaps).x, masked.x, 1e-7)
    # The random probes of a stochastic trace fall on other rows once the gaps are closed.
    assert_close(masked.x, solver(A[~gaps], b[~gaps]).x, 0.05)


@pytest.mark.parametrize(("matrix", "data", "message"), bad_inputs(A, b))
def test_bad_input(solver, matrix, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solver(matrix, data)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr"])
def test_a_sparse_matrix_whose_arrays_do_not_match(form):
    matrix = scipy.sparse.csr_array(A).asformat(form)
    matrix.data = np.concatenate([matrix.data] * 2)
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        wp.cgls(matrix, b, 1)


@pytest.mark.parametrize("form", ["csr", "csc", "bsr"])
@pytest.mark.parametrize("last", [0, -1])
def test_a_sparse_matrix_whose_pointers_fall(form, last):
    matrix = scipy.sparse.csr_array(A).asformat(form)
    matrix.indptr[-1] = last
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        wp.cgls(matrix, b, 1)


def test_an_operators_exception_reaches_the_caller(solver):
    def fail(x):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        solver(LinearOperator((M, N), fail, fail, dtype=float), b)


@pytest.mark.parametrize("lam", [0, 1e-15])
@pytest.mark.parametrize(
    "options", [{"solver": "svd"}, {"solver": "stacked"}, {"solver": "cgls"}, {"method": "hybrid"}]
)
def test_no_regularization_of_a_deficient_matrix(rng, lam, options):
    wide = random(rng, (9, 4)) @ random(rng, (4, 12))
    assert_close(
        wp.solve(wide, b[:9], lam=lam, **options).x, np.linalg.pinv(wide, 1e-10) @ b[:9], 1e-7
    )


@pytest.mark.parametrize(
    "build",
    [
        wp.factorize,
        lambda A: wp.operators.Kronecker(A, [[1]]),
        lambda A: wp.operators.Convolution(A, (4, 6)),
        lambda A: wp.operators.Toeplitz(A[:, 0]),
    ],
)
def test_objects_do_not_see_later_changes(build):
    source = A.copy()
    model = build(source)
    source[:] = np.nan
    assert np.array_equal(wp.lstsq(model, b).x, wp.lstsq(build(A), b).x)
