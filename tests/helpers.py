"""Random inputs, and dense formulas to compare against."""

import numpy as np
from scipy.linalg import norm

import wellposed as wp

SHAPES = [(30, 18), (24, 24), (18, 30)]
DOUBLES = [np.float64, np.complex128]
SCALARS = [np.float32, *DOUBLES]


def error(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    return norm(np.ravel(actual - expected)) / norm(np.ravel(expected))


def assert_close(actual, expected, tolerance=1e-10):
    __tracebackhide__ = True
    assert error(actual, expected) <= tolerance


def random(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def with_spectrum(rng, shape, s, dtype=np.float64):
    U, V = (np.linalg.qr(random(rng, (side, len(s)), dtype))[0] for side in shape)
    return (U * s) @ V.conj().T


def ill_posed(rng, shape, dtype=np.float64, level=1e-3, decades=6):
    """A and noisy b that satisfy the Picard condition."""
    A = with_spectrum(rng, shape, np.logspace(0, -decades, min(shape)), dtype)
    b = A @ (A.conj().T @ random(rng, shape[0], dtype))
    return A, wp.problems.add_noise(b, level, seed=rng)


def noisy(problem, level=1e-3, seed=0):
    return problem.A, wp.problems.add_noise(problem.b, level, seed=seed)


def stacked_tikhonov(A, b, lam, L=None, prior=None):
    n = A.shape[1]
    L = np.eye(n) if L is None else L
    prior = np.zeros(n) if prior is None else prior
    return np.linalg.lstsq(np.vstack([A, lam * L]), np.r_[b, lam * L @ prior], rcond=None)[0]


def abel(n):
    """From the density in each ring to its integrals along chords."""
    edges, radii = np.r_[0, np.arange(n) + 0.5], np.arange(n)[:, None]
    return 2 * np.diff(np.sqrt(np.maximum(edges**2 - radii**2, 0)))
