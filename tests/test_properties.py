"""Laws that hold for any problem. Hypothesis picks the sizes, the types and the seeds."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import norm, svdvals
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_limits

import wellposed as wp
from helpers import DOUBLES, assert_close, ill_posed, random, with_spectrum
from wellposed import operators as op

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)

rngs = st.integers(0, 2**32).map(np.random.default_rng)
dtypes = st.sampled_from(DOUBLES)
sides = st.integers(6, 30)
problems = st.builds(ill_posed, rngs, st.tuples(sides, sides), dtypes, decades=st.integers(1, 4))
FILTERS = [wp.tikhonov, wp.tsvd, wp.dsvd]
ITERATIONS = [lambda A, b, f=f: f(A, b, 3) for f in (wp.cgls, wp.landweber, wp.sirt, wp.art)]


@quick
@given(
    rngs,
    dtypes,
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1, max_size=3),
    st.sampled_from(["zero", "periodic", "reflect", "nearest"]),
)
def test_adjoints(rng, dtype, lengths, boundary):
    psf_shape, shape = zip(*lengths, strict=True)
    blur = op.Convolution(random(rng, psf_shape, dtype), shape, boundary)
    toeplitz = op.Toeplitz(random(rng, psf_shape[0], dtype), random(rng, shape[0]))
    beam = op.ParallelBeam(shape[0], 360 * rng.random(3), psf_shape[0])
    keep = rng.random(shape) < 0.5
    keep.flat[0] = True
    for A in (blur, toeplitz, beam, op.Mask(keep) @ blur.T, op.Kronecker(toeplitz, blur)):
        x, y = random(rng, A.shape[1], dtype), random(rng, A.shape[0], dtype)
        assert np.vdot(y, A.matvec(x)) == pytest.approx(np.vdot(A.rmatvec(y), x), abs=1e-9)


@quick
@given(problems, st.sampled_from(FILTERS), st.integers(-140, 140), rngs)
def test_scale_and_row_order(problem, method, exponent, rng):
    (A, b), scale = problem, 10.0**exponent
    order = rng.permutation(len(b))
    assert_close(method(scale * A[order], b[order] / scale).x * scale * scale, method(A, b).x, 1e-6)


@quick
@given(problems, st.sampled_from([*FILTERS, wp.cgls]))
def test_norms_are_monotone(problem, method):
    A, b = problem
    weaker = np.arange(6) if method in (wp.tsvd, wp.cgls) else np.geomspace(10, 1e-5, 6)
    X = method(A, np.tile(b[:, None], 6), weaker).x
    assert np.diff(norm(A @ X - b[:, None], axis=0)).max() <= 1e-12 * norm(b)
    assert np.diff(norm(X, axis=0)).min() >= -1e-12 * norm(X)


@quick
@given(problems, st.sampled_from(FILTERS + ITERATIONS))
def test_forms_agree(problem, method):
    A, b = problem
    for form in (np.asfortranarray, scipy.sparse.csr_array, aslinearoperator):
        assert_close(method(form(A), b).x, method(A, b).x, 1e-6)


@quick
@given(
    problems,
    st.sampled_from([*FILTERS, *ITERATIONS, wp.hybrid, lambda A, b: wp.solve(A, b, rule="gcv")]),
    st.integers(1, 20),
    rngs,
)
def test_a_batch_equals_its_columns(problem, method, count, rng):
    A, b = problem
    B = np.transpose([wp.problems.add_noise(b, 0.01, seed=rng) for _ in range(count)])
    assert_close(method(A, B).x, np.transpose([method(A, column).x for column in B.T]), 1e-6)


@settings(quick, max_examples=6)
@given(rngs, st.integers(200, 300))
def test_one_thread_and_two_agree(rng, n):
    operators = [
        random(rng, (4 * n, 3 * n)),
        op.Toeplitz(random(rng, n * n)),
        op.Convolution(random(rng, (9, 8)), (n, n)),
        op.ParallelBeam(n // 2, 40),
    ]
    for A in operators:
        b, results = random(rng, A.shape[0]), []
        for threads in (1, 2):
            with threadpool_limits(threads):
                results.append(wp.cgls(A, b, 3).x)
        assert_close(*results, 1e-11)


SPECTRA = {
    "gap": lambda i, r: np.where(i < r, 1.0, 1e-11 * 0.5**i),
    "plateau": lambda i, r: np.maximum(0.3**i, 1e-9) * (i < 2 * r),
    "slow tail": lambda i, r: np.maximum(10.0 ** (-10 * i / r), 1e-11 / (1 + i)),
    "decay": lambda i, r: 10.0 ** (-16 * i / r),
}


@quick
@given(
    rngs,
    st.tuples(st.integers(128, 200), st.integers(128, 200)),
    dtypes,
    st.sampled_from(list(SPECTRA)),
    st.integers(1, 40),
)
def test_low_rank_path_agrees_with_the_full_svd(rng, shape, dtype, kind, r):
    A = with_spectrum(rng, shape, SPECTRA[kind](np.arange(min(shape)), r), dtype)
    F, s = wp.factorize(A), svdvals(A)
    assert abs(F.s - s[: F.rank]).max() < 2e-14
    assert norm(A - (F.U * F.s) @ F.V.conj().T, 2) < 3e-14
    assert np.array_equal(F.U, wp.factorize(A.copy()).U)
