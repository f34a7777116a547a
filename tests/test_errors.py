"""Bad input raises an error that names the argument."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import wellposed as wp

A, b = np.arange(12.0).reshape(4, 3), np.ones(4)


def spoiled(array, index, value=np.nan):
    array = np.array(array)
    array[index] = value
    return array


def with_index(form, index):
    matrix = scipy.sparse.coo_array(A).asformat(form)
    (matrix.col if form == "coo" else matrix.indices)[2] = index
    return matrix


def operator(matvec):
    return SimpleNamespace(shape=A.shape, dtype=float, matvec=matvec, rmatvec=A.T.dot)


CASES = [
    (r"A\[1, 2\] is nan", lambda: wp.solve(spoiled(A, (1, 2)), b)),
    (
        r"A\[1, 2\] is inf",
        lambda: wp.cgls(scipy.sparse.csr_array(spoiled(A, (1, 2), np.inf)), b, 1),
    ),
    (r"b\[3\] is nan", lambda: wp.art(A, spoiled(b, 3), 1)),
    (r"x\[0\] is nan", lambda: wp.operators.Toeplitz(b) @ spoiled(b, 0)),
    (r"b must have shape \(4,\).*got \(3,\)", lambda: wp.solve(A, b[:3])),
    ("transpose it", lambda: wp.solve(A, np.ones((2, 4)))),
    ("A must be a matrix", lambda: wp.solve(b, b)),
    ("A must not be empty", lambda: wp.solve(np.ones((0, 3)), [])),
    ("b must not be empty", lambda: wp.solve(A, [])),
    ("A must hold numbers", lambda: wp.solve("A", b)),
    ("A must be an array of numbers", lambda: wp.solve(None, b)),
    ("A must be a rectangular", lambda: wp.solve([[1, 2], [3]], b)),
    ("prior must have shape", lambda: wp.solve(A, b, prior=b)),
    ("weights must have shape", lambda: wp.solve(A, b, weights=[1, 2])),
    ("weights must be at least 0", lambda: wp.solve(A, b, weights=-b)),
    ("every datum is missing", lambda: wp.solve(A, b, weights=0 * b)),
    ("weights to factorize", lambda: wp.solve(wp.factorize(A), b, weights=b)),
    ("lam must be finite and at least 0", lambda: wp.tikhonov(A, b, -1)),
    ("lam must be finite", lambda: wp.tikhonov(A, b, np.nan)),
    ("lam must be a real number", lambda: wp.tikhonov(A, b, "gcv")),
    ("one for each of the 1 columns", lambda: wp.tikhonov(A, b, [1, 2])),
    ("k must be from 0 to 3", lambda: wp.tsvd(A, b, 4)),
    ("k must be a whole number", lambda: wp.cgls(A, b, 1.5)),
    ("not both", lambda: wp.tikhonov(A, b, 1, rule="gcv")),
    ("rule must be one of .*'gcv'", lambda: wp.solve(A, b, rule="best")),
    ("method must be one of .*'tsvd'", lambda: wp.solve(A, b, method="best")),
    ("no option 'alpha'.*lam", lambda: wp.solve(A, b, alpha=1)),
    ("noise_std must be", lambda: wp.solve(A, b, noise_std=-1)),
    ("tau must be", lambda: wp.rules.Discrepancy(tau=0)),
    ("relax must be .*below 2", lambda: wp.art(A, b, 1, relax=2)),
    ("factors must have one entry", lambda: wp.filtered(A, b, [1])),
    ("n must be at least 2", lambda: wp.problems.shaw(1)),
    ("example must be from 1 to 3", lambda: wp.problems.gravity(8, 4)),
    ("A.matvec must return 4", lambda: wp.cgls(operator(lambda x: x), b, 2)),
    ("result of A.matvec must be finite", lambda: wp.cgls(operator(lambda x: b * np.nan), b, 2)),
    ("GiB.*iterative", lambda: wp.operators.Toeplitz(np.ones(10**6)).toarray()),
    ("GiB.*iterative", lambda: wp.factorize(scipy.sparse.identity(10**6))),
    *(
        ("not a valid sparse", lambda f=form, i=index: wp.cgls(with_index(f, i), b, 1))
        for form in ("csr", "csc", "coo")
        for index in (-1, 10**8)
    ),
]


@pytest.mark.parametrize(("message", "call"), CASES, ids=[message for message, _ in CASES])
def test_error(message, call):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_check_adjoint_shows_a_wrong_adjoint():
    assert wp.operators.check_adjoint(operator(A.dot)) < 1e-14
    assert wp.operators.check_adjoint(operator(A[::-1].dot)) > 0.01


def test_a_method_that_needs_an_option_names_it():
    with pytest.raises(TypeError, match="method 'mtsvd' needs the option 'L'"):
        wp.solve(np.eye(3), np.ones(3), method="mtsvd")
