"""What a skilled user would write without wellposed."""

import importlib

import numpy as np
from scipy.optimize import minimize_scalar


def optional(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


class NumpyGcv:
    """Tikhonov with GCV on an SVD: a vectorized grid, then a bounded scalar search."""

    def __init__(self, A):
        self.U, self.s, self.Vh = np.linalg.svd(A, full_matrices=False)
        self.s2, self.extra = self.s**2, A.shape[0] - len(self.s)
        lowest = max(self.s[-1], 16 * np.finfo(float).eps * self.s[0])
        self.grid = np.linspace(np.log(lowest), np.log(self.s[0]), 200)
        mu = np.exp(2 * self.grid)[:, None]
        rejected = mu / (self.s2 + mu)
        self.table = (rejected / (self.extra + rejected.sum(axis=1, keepdims=True))) ** 2

    def solve(self, b):
        beta = self.U.T @ b
        power = beta**2

        def criterion(t):
            rejected = 1 / (self.s2 * np.exp(-2 * t) + 1)
            return (rejected**2 @ power) / (self.extra + rejected.sum()) ** 2

        best = np.argmin(self.table @ power)
        bounds = self.grid[max(best - 1, 0)], self.grid[min(best + 1, len(self.grid) - 1)]
        t = minimize_scalar(criterion, bounds=bounds, method="bounded").x
        return (self.s * beta / (self.s2 + np.exp(2 * t))) @ self.Vh


def fft_toeplitz(c, r, length):
    """The product and its adjoint by NumPy's real FFT, with the kernel's transform cached."""
    m, n = len(c), len(r)
    kernel = np.fft.rfft(np.r_[c, np.zeros(length - m - n + 1, c.dtype), r[:0:-1]])

    def convolution(spectrum, size):
        def apply(x):
            transform = np.fft.rfft(x, length)
            transform *= spectrum
            return np.fft.irfft(transform, length)[:size]

        return apply

    return convolution(kernel, m), convolution(kernel.conj(), n)


def numpy_art(A, b, sweeps):
    x = np.zeros(A.shape[1], A.dtype)
    starts, values, columns = A.indptr.tolist(), A.data, A.indices
    for _ in range(sweeps):
        for start, stop, datum in zip(starts, starts[1:], b.tolist(), strict=False):
            if stop > start:
                row, at = values[start:stop], columns[start:stop]
                part = x.take(at)
                x[at] = part + (datum - row @ part) / (row @ row) * row
    return x


def numba_art():
    numba = optional("numba")
    if numba is None:
        return None

    @numba.njit
    def sweep(starts, columns, values, b, x, sweeps):
        norms = np.zeros(len(b), values.dtype)
        for k in range(sweeps):
            for i in range(len(b)):
                if k == 0:
                    for p in range(starts[i], starts[i + 1]):
                        norms[i] += values[p] * values[p]
                if norms[i] > 0:
                    misfit = b[i]
                    for p in range(starts[i], starts[i + 1]):
                        misfit -= values[p] * x[columns[p]]
                    misfit /= norms[i]
                    for p in range(starts[i], starts[i + 1]):
                        x[columns[p]] += misfit * values[p]
        return x

    return lambda A, b, k: sweep(A.indptr, A.indices, A.data, b, np.zeros(A.shape[1], A.dtype), k)
