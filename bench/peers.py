"""What a skilled user would write without wellposed."""

import importlib
from contextlib import contextmanager

import numpy as np
import scipy.fft
import scipy.linalg
from scipy.optimize import minimize_scalar

from machine import best_time

#: For the libraries that threadpoolctl does not reach.
threads = 2


@contextmanager
def one_thread():
    global threads
    threads = 1
    try:
        yield
    finally:
        threads = 2


def optional(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def full_svd(A):
    return np.linalg.svd(A, full_matrices=False)


def symmetric_svd(A):
    values, vectors = scipy.linalg.eigh(A, driver="evd")
    order = np.argsort(-abs(values))
    return vectors[:, order], abs(values[order]), (vectors * np.sign(values))[:, order].T


def gram_svd(A):
    """By the eigenvectors of AᵀA, which lose the singular values below 1e-8."""
    values, V = scipy.linalg.eigh(A.T @ A, driver="evd")
    s, V = np.sqrt(values[::-1]), V[:, ::-1].copy()
    return A @ V / s, s, V.T


def range_finder_svd(A, width=32):
    """It is told a width that holds the rank, and does not check that."""
    Q = np.linalg.qr(A @ np.random.default_rng(0).standard_normal((A.shape[1], width)))[0]
    U, s, Vh = np.linalg.svd(Q.T @ A, full_matrices=False)
    return Q @ U, s, Vh


class NumpyGcv:
    """Tikhonov with GCV on an SVD that is cut to the numerical rank: a vectorized grid, then a
    bounded scalar search. What lies outside the range is found by subtraction.
    """

    def __init__(self, A, svd=full_svd):
        U, s, Vh = svd(A)
        rank = np.count_nonzero(s > max(A.shape) / 4 * np.finfo(float).eps * s[0])
        self.U, self.s, self.Vh = U[:, :rank].copy(), s[:rank], Vh[:rank].copy()
        self.s2, self.extra = self.s**2, A.shape[0] - rank
        self.grid = np.linspace(np.log(self.s[-1]), np.log(self.s[0]), 120)
        mu = np.exp(2 * self.grid)[:, None]
        rejected = mu / (self.s2 + mu)
        # The last column is for the power outside the range.
        shares = np.c_[rejected, np.ones(len(mu))] if self.extra else rejected
        self.table = (shares / (self.extra + rejected.sum(axis=1, keepdims=True))) ** 2

    def _powers(self, B, beta):
        powers = np.empty((self.table.shape[1], *B.shape[1:]))
        np.square(beta, out=powers[: len(beta)])
        if self.extra:
            powers[-1] = np.einsum("i...,i...->...", B, B) - powers[:-1].sum(axis=0)
        return powers

    def solve(self, b):
        beta = self.U.T @ b
        powers = self._powers(b, beta)
        inside, outside = powers[: len(beta)], powers[len(beta) :].sum()

        def criterion(t):
            rejected = 1 / (self.s2 * np.exp(-2 * t) + 1)
            return (rejected**2 @ inside + outside) / (self.extra + rejected.sum()) ** 2

        best = np.argmin(self.table @ powers)
        bounds = self.grid[max(best - 1, 0)], self.grid[min(best + 1, len(self.grid) - 1)]
        t = minimize_scalar(criterion, bounds=bounds, method="bounded").x
        return (self.s * beta / (self.s2 + np.exp(2 * t))) @ self.Vh

    def solve_batch(self, B):
        beta = self.U.T @ B
        return self._filter(beta, self._choose(self._powers(B, beta)))

    def choose(self, B):
        return self._choose(self._powers(B, self.U.T @ B))

    def solve_at(self, B, lam):
        return self._filter(self.U.T @ B, lam)

    def criterion(self, B, lam):
        rejected = lam**2 / (self.s2[:, None] + lam**2)
        rho = np.sum((B - self.U @ ((1 - rejected) * (self.U.T @ B))) ** 2, axis=0)
        return rho / (self.extra + rejected.sum(axis=0)) ** 2

    def _choose(self, powers):
        """The grid's minimum for every column, refined by a parabola."""
        values = powers.T @ self.table.T  # so that argmin runs along the rows
        best, columns = values.argmin(axis=1).clip(1, len(self.grid) - 2), np.arange(len(values))
        left, middle, right = (values[columns, best + shift] for shift in (-1, 0, 1))
        offset = ((left - right) / (2 * (left - 2 * middle + right))).clip(-1, 1)
        return np.exp(self.grid[best] + offset * (self.grid[1] - self.grid[0]))

    def _filter(self, beta, lam):
        beta *= self.s[:, None]
        beta /= self.s2[:, None] + lam**2
        return self.Vh.T @ beta


def fft_toeplitz(c, r, length):
    """The product and its adjoint by NumPy's real FFT, with the kernel's transform cached."""
    m, n = len(c), len(r)
    kernel = np.fft.rfft(np.r_[c, np.zeros(length - m - n + 1, c.dtype), r[:0:-1]])

    def convolution(spectrum, size):
        def apply(x):
            transform = np.fft.rfft(x, length)
            transform *= spectrum
            return np.fft.irfft(transform, length)[..., :size]

        return apply

    return convolution(kernel, m), convolution(kernel.conj(), n)


def planned_toeplitz(c, r):
    """The same product by FFTW with measured plans, and by ducc0. Either may be None."""
    n, pyfftw, ducc0 = len(c), optional("pyfftw"), optional("ducc0")
    kernel = np.fft.rfft(np.r_[c, 0, r[:0:-1]]) / (2 * n)
    padded = np.zeros(2 * n)
    if pyfftw:
        padded, result = pyfftw.zeros_aligned(2 * n), pyfftw.zeros_aligned(2 * n)
        spectrum = pyfftw.zeros_aligned(n + 1, complex)
        plans = []
        for count in (1, 2):
            forward = pyfftw.FFTW(padded, spectrum, threads=count)
            back = pyfftw.FFTW(spectrum, result, direction="FFTW_BACKWARD", threads=count)
            plans.append((best_time(forward.execute, 200), count, forward, back))
        best_plans = {1: plans[0][2:], 2: min(plans)[2:]}
        padded[:] = 0

    def by_fftw(x):
        forward, back = best_plans[threads]
        padded[:n] = x
        forward.execute()
        np.multiply(spectrum, kernel, out=spectrum)
        back.execute()
        return result[:n].copy()

    def by_ducc(x):
        padded[:n] = x
        transform = ducc0.fft.r2c(padded, nthreads=threads)
        transform *= kernel
        return ducc0.fft.c2r(transform, lastsize=2 * n, forward=False, nthreads=threads)[:n]

    return pyfftw and by_fftw, ducc0 and by_ducc


def fft_blur(psf, n):
    """Convolution with zeros outside the image, with the PSF's transform cached."""
    centre = len(psf) // 2
    shape = (scipy.fft.next_fast_len(n + centre, real=True),) * 2
    kernel = scipy.fft.rfft2(psf, shape)

    def apply(x):
        transform = scipy.fft.rfft2(x, shape, workers=threads)
        transform *= kernel
        whole = scipy.fft.irfft2(transform, shape, workers=threads, overwrite_x=True)
        return whole[centre : centre + n, centre : centre + n]

    return apply


def ducc_blur(psf, n):
    """The same by ducc0, or None."""
    if (ducc0 := optional("ducc0")) is None:
        return None
    centre = len(psf) // 2
    side = ducc0.fft.good_size(n + centre, True)
    kernel, padded = scipy.fft.rfft2(psf, (side, side)), np.zeros((side, side), psf.dtype)

    def apply(x):
        padded[:n, :n] = x
        transform = ducc0.fft.r2c(padded, nthreads=threads)
        transform *= kernel
        options = {"forward": False, "inorm": 2, "allow_overwriting_input": True}
        whole = ducc0.fft.c2r(transform, lastsize=side, nthreads=threads, **options)
        return whole[centre : centre + n, centre : centre + n]

    return apply


def numpy_cgls(apply, adjoint, b, steps):
    """The columns of a matrix b share each product."""
    squares = (lambda v: v @ v) if b.ndim == 1 else (lambda V: np.einsum("ij,ij->j", V, V))
    p, r = adjoint(b).copy(), b.copy()
    x = np.zeros_like(p)
    gamma = squares(p)
    for _ in range(steps):
        q = apply(p)
        alpha = gamma / squares(q)
        x += alpha * p
        r -= alpha * q
        s = adjoint(r)
        before, gamma = gamma, squares(s)
        p = s + gamma / before * p
    return x


def astra_solver(algorithm, n, degrees, sinogram, iterations):
    """ASTRA on the CPU, with its projector of exact ray lengths."""
    astra = optional("astra")
    if astra is None:
        return None
    volume = astra.create_vol_geom(n, n)
    beam = astra.create_proj_geom("parallel", 1.0, sinogram.shape[1], np.radians(degrees))
    config = astra.astra_dict(algorithm) | {
        "ProjectorId": astra.create_projector("line", beam, volume),
        "ProjectionDataId": astra.data2d.create("-sino", beam, sinogram),
        "ReconstructionDataId": (image := astra.data2d.create("-vol", volume)),
    }

    def solve():
        astra.data2d.store(image, 0)
        method = astra.algorithm.create(config)
        astra.algorithm.run(method, iterations)
        astra.algorithm.delete(method)
        return astra.data2d.get(image)

    return solve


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
