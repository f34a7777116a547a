"""The awkward forms that A and b come in, for the crossed tests."""

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

#: Factors on A and on b.
SCALES = [(1e-21, 1e-8), (1e-150, 1e-150), (1e150, 1e150), (1e150, 1e-120), (1e-150, 1e120)]


def messy_csr(A):
    """Unsorted, with every entry stored in two halves, and with 64-bit indices."""
    M, N = A.shape
    columns = np.tile(np.arange(N)[::-1], 2 * M)
    matrix = scipy.sparse.csr_array(
        (np.hstack([A[:, ::-1]] * 2).ravel() / 2, columns, np.arange(M + 1) * 2 * N)
    )
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def mapped(array, path):
    np.save(path, array)
    return np.load(path, mmap_mode="r")


ARRAYS = [
    np.asfortranarray,
    read_only,
    lambda a: a.tolist(),
    lambda a: a.astype(np.int32),
    lambda a: a.astype(">f8"),
    lambda a: a.astype(np.longdouble),
    lambda a: a.astype(object),
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    lambda a: a[::-1].copy()[::-1],
    lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1).reshape(a.shape),
    lambda a: np.ma.array(a),
    lambda a: pd.DataFrame(a) if a.ndim == 2 else pd.Series(a, dtype="Int64"),
]
MATRICES = [
    np.matrix,
    messy_csr,
    aslinearoperator,
    *(
        getattr(scipy.sparse, f"{name}_matrix")
        for name in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
    ),
]


def bad_inputs(A, b):
    """Each with what its error must say."""
    M, N = A.shape
    return [
        (np.where(A[2, 3] == A, np.nan, A), b, r"A\[\d+, \d+\] is nan"),
        (scipy.sparse.csr_array(np.where(A[2, 3] == A, np.inf, A)), b, r"A\[\d+, \d+\] is inf"),
        (A, np.r_[b[:5], np.inf, b[6:]], r"b\[5\] is inf"),
        (A, b[1:], rf"\({M},\).*\({M - 1},\)"),
        (A, np.c_[b, b].T, "transpose"),
        (A[0], b, "matrix"),
        (A, None, "numbers"),
        (A, ["1"] * M, "numbers"),
        (scipy.sparse.csr_array(([1.0], [N + 5], [0] + [1] * M), shape=(M, N)), b, "index"),
        (
            LinearOperator(
                (M, N), lambda x: np.full(M, np.nan), lambda y: np.full(N, np.nan), dtype=float
            ),
            b,
            "matvec",
        ),
    ]
