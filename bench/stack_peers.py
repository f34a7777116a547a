"""The fastest NumPy that we can write for a stack of small problems."""

from typing import NamedTuple

import numpy as np

#: So many problems at a time keep the temporaries in cache.
CHUNK = 128
#: log(λ²/‖A‖²), in steps of a quarter of a decade of λ.
STEP = np.log(10) / 2
GRID = -STEP * np.arange(36)


class Spectra(NamedTuple):
    """x = basis·(z/(d + λ²)), where d holds the σ²."""

    d: np.ndarray
    power: np.ndarray
    outside: np.ndarray
    m: int
    z: np.ndarray
    basis: np.ndarray

    @classmethod
    def by_svd(cls, A, b):
        U, s, Vh = np.linalg.svd(A, full_matrices=False)
        beta = (b[:, None] @ U)[:, 0]
        outside = ((b - (U @ beta[..., None])[..., 0]) ** 2).sum(1) * (A.shape[1] > A.shape[2])
        return cls(s * s, beta * beta, outside, A.shape[1], s * beta, Vh.swapaxes(1, 2))

    @classmethod
    def by_gram(cls, gram, projected, squares, m):
        """From AᵀA, Aᵀb and ‖b‖². It is twice as fast as the SVD, and has half the digits."""
        d, V = np.linalg.eigh(gram)
        d, z = d.clip(0), (projected[:, None] @ V)[:, 0]
        power = np.where(d > 1e-14 * d[:, -1:], z * z / (d + 1e-300), 0)
        return cls(d, power, (squares - power.sum(1)).clip(0), m, z, V)

    @classmethod
    def by_rows(cls, A, b):
        """For wide matrices. Its solutions have yet to be multiplied by Aᵀ."""
        d, U = np.linalg.eigh(A @ A.swapaxes(1, 2))
        z = (b[:, None] @ U)[:, 0]
        return cls(d.clip(0), z * z, np.zeros(len(b)), A.shape[1], z, U)

    def gcv(self, mu):
        rejected = mu[:, :, None] / (mu[:, :, None] + self.d[:, None])
        freedom = rejected.sum(2) + (self.m - self.d.shape[1])
        rejected *= rejected
        return ((rejected @ self.power[:, :, None])[..., 0] + self.outside[:, None]) / freedom**2

    def choose(self):
        unit, rows = self.d.sum(1), np.arange(len(self.d))
        values = self.gcv(unit[:, None] * np.exp(GRID))
        best = values.argmin(1).clip(1, len(GRID) - 2)
        left, middle, right = (values[rows, best + step] for step in (-1, 0, 1))
        shift = (left - right) / (2 * abs(left - 2 * middle + right) + 1e-300)
        return np.sqrt(unit * np.exp(GRID[best] - STEP * shift.clip(-1, 1)))

    def solve(self, lam):
        return (self.basis @ (self.z / (self.d + lam[:, None] ** 2))[..., None])[..., 0]


def in_chunks(function, *arrays):
    parts = [
        function(*(a[at : at + CHUNK] for a in arrays)) for at in range(0, len(arrays[0]), CHUNK)
    ]
    return [np.concatenate(results) for results in zip(*parts, strict=True)]


def gcv(A, b):
    """x and λ."""

    def solve(A, b):
        m, n = A.shape[1:]
        if m <= n:
            spectra = Spectra.by_rows(A, b)
            lam = spectra.choose()
            return (spectra.solve(lam)[:, None] @ A)[:, 0], lam
        spectra = Spectra.by_gram(A.swapaxes(1, 2) @ A, (b[:, None] @ A)[:, 0], (b * b).sum(1), m)
        lam = spectra.choose()
        return spectra.solve(lam), lam

    return in_chunks(solve, A, b)


class WeightedGcv:
    """For one A, which it cuts to its rank. All the Gram matrices are then one product."""

    def __init__(self, A):
        U, s, Vh = np.linalg.svd(A, full_matrices=False)
        rank = np.count_nonzero(s > max(A.shape) / 4 * np.finfo(float).eps * s[0])
        self.C, self.Vh = U[:, :rank] * s[:rank], Vh[:rank]
        self.products = (self.C[:, :, None] * self.C[:, None]).reshape(len(A), -1)

    def solve(self, weights, b):
        def solve(weights, b):
            squares, (m, rank) = weights * weights, self.C.shape
            gram = (squares @ self.products).reshape(-1, rank, rank)
            spectra = Spectra.by_gram(gram, squares * b @ self.C, (squares * b * b).sum(1), m)
            lam = spectra.choose()
            return spectra.solve(lam) @ self.Vh, lam

        return in_chunks(solve, weights, b)


def normal_equations(A, b, lam):
    """With the smaller of the two Gram matrices."""

    def solve(A, b):
        (m, n), At = A.shape[1:], A.swapaxes(1, 2)
        gram = A @ At if m < n else At @ A
        gram += lam**2 * np.eye(min(m, n))
        if m < n:
            return [(At @ np.linalg.solve(gram, b[..., None]))[..., 0]]
        return [np.linalg.solve(gram, At @ b[..., None])[..., 0]]

    return in_chunks(solve, A, b)[0]
