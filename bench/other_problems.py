"""Two suites of problems unlike the standard ones, to see whether the default rule generalizes.

The rule's constants were chosen with the standard problems and DEVELOPMENT in view. HELD_OUT was
written afterwards, and has had no say in them. Every feature of a case is drawn independently, so
both suites also hold poor pairings, such as a spiky x with a second-difference penalty.
"""

import numpy as np
from scipy import special, stats

import wellposed as wp


def integral(kernel):
    return lambda rng, m, n: wp.discretize.quadrature(kernel, n, m=m).A


def interpolation(rng, m, n):
    gaps = abs(np.subtract.outer(np.linspace(0, 1, m), np.linspace(0, 1, n)))
    return np.maximum(0, 1 - min(m, n) * gaps / 1.4)


def graded(rng, m, n):
    """Random singular vectors, and a condition number of 30."""
    U, _, Vh = np.linalg.svd(rng.standard_normal((m, n)), full_matrices=False)
    return (U * np.geomspace(1, 1 / 30, min(m, n))) @ Vh


def random_windows(rng, m, n):
    """Means over stretches of random length, as travel times give."""
    gaps = abs(np.subtract.outer(np.linspace(0, 1, m), np.linspace(0, 1, n)))
    inside = gaps <= rng.uniform(1 / n, 0.3, (m, 1))
    return inside / inside.sum(axis=1, keepdims=True)


DEVELOPMENT = (
    {
        "gaussian blur": integral(lambda s, t: np.exp(-(((s - t) / 0.05) ** 2))),
        "exponential blur": integral(lambda s, t: np.exp(-10 * abs(s - t))),
        "moving average": integral(lambda s, t: abs(s - t) < 0.083),
        "band limit": integral(lambda s, t: np.sinc(14 * (s - t))),
        "integration": integral(lambda s, t: s >= t),
        "abel": integral(lambda s, t: (s >= t) / np.sqrt(abs(s - t) + 0.003)),
        "stieltjes": integral(lambda s, t: 1 / (s + t + 0.05)),
        "relaxation": integral(lambda s, t: np.exp(-(10 ** (4 * (s - t) - 0.5)))),
        "random signs": lambda rng, m, n: rng.choice([-1.0, 1.0], (m, n)),
        "interpolation": interpolation,
        "lorentzian line": integral(lambda s, t: 1 / (1 + ((s - t) / 0.03) ** 2)),
        "triangular slit": integral(lambda s, t: np.maximum(0, 1 - abs(s - t) / 0.117)),
        "widening blur": integral(lambda s, t: np.exp(-(((s - t) / (0.02 + 0.08 * t)) ** 2))),
        "seismometer": integral(lambda s, t: np.maximum(s - t + 0.01, 0) * np.exp(25 * (t - s))),
        "logarithmic potential": integral(lambda s, t: np.log(np.hypot(s - t, 0.1))),
        "magnetic dipole": integral(
            lambda s, t: (0.02 - (s - t) ** 2) / (0.01 + (s - t) ** 2) ** 2.5
        ),
        "cosine transform": integral(lambda s, t: np.cos(40 * s * t)),
        "radiative transfer": integral(lambda s, t: np.exp(-3 * t / (s + 0.1)) / (s + 0.1)),
        "sparse rays": lambda rng, m, n: rng.random((m, n)) * (rng.random((m, n)) < 0.3),
        "graded": graded,
    },
    {
        "bump": lambda rng, t: np.exp(-(((t - rng.uniform(0.3, 0.7)) / 0.12) ** 2)),
        "wave": lambda rng, t: 1 + t + np.sin(rng.uniform(6, 20) * t),
        "blocks": lambda rng, t: rng.uniform(0, 2, 5)[np.searchsorted(np.sort(rng.random(4)), t)],
        "rough": lambda rng, t: np.cumsum(rng.standard_normal(t.size)),
        "spikes": lambda rng, t: np.bincount(
            rng.integers(t.size, size=4), rng.uniform(1, 3, 4), t.size
        ),
        "two peaks": lambda rng, t: sum(
            1 / (1 + ((t - centre) / 0.06) ** 2) for centre in rng.uniform(0.15, 0.85, 2)
        ),
        "chirp": lambda rng, t: np.exp(-t) * np.cos(rng.uniform(5, 15) * t**2 + rng.uniform(0, 3)),
        "sawtooth": lambda rng, t: (rng.uniform(1.5, 3.5) * t + rng.random()) % 1,
        "layers": lambda rng, t: np.exp(np.cumsum(rng.laplace(size=t.size)) / np.sqrt(t.size)),
        "reflectors": lambda rng, t: np.bincount(
            rng.integers(t.size, size=6), rng.standard_normal(6), t.size
        ),
    },
)

HELD_OUT = (
    {
        "sech line": integral(lambda s, t: 1 / np.cosh((s - t) / 0.025)),
        "cosine slit": integral(lambda s, t: np.cos(np.clip((s - t) / 0.06, -1, 1) * np.pi / 2)),
        "tailing peak": integral(lambda s, t: np.exp(-12 * (s - t)) * special.erfc((t - s) / 0.02)),
        "ringing sensor": integral(
            lambda s, t: (s >= t) * np.exp(15 * (t - s)) * np.cos(20 * (s - t))
        ),
        "poisson kernel": integral(lambda s, t: 1 / (1.64 - 1.6 * np.cos(np.pi * (s - t)))),
        "loaded beam": integral(lambda s, t: np.minimum(s, t) ** 2 * (s + t + 2 * abs(s - t))),
        "hankel transform": integral(lambda s, t: (t + 0.1) * special.j0(30 * s * t)),
        "small-angle scattering": integral(lambda s, t: np.sinc(9 * (s + 0.05) * (t + 0.1))),
        "random masks": lambda rng, m, n: rng.integers(2, size=(m, n)).astype(float),
        "random windows": random_windows,
    },
    {
        "skewed peak": lambda rng, t: stats.gamma.pdf(12 * t, rng.uniform(2, 6)),
        "beats": lambda rng, t: np.sin(rng.uniform(8, 16) * t) * np.sin(rng.uniform(2, 5) * t + 1),
        "broken line": lambda rng, t: np.interp(t, np.linspace(0, 1, 6), rng.uniform(0, 2, 6)),
        "telegraph": lambda rng, t: 0.5 + np.cumsum(rng.random(t.size) < 5 / t.size) % 2,
        "lines on a slope": lambda rng, t: (
            t / 3 + np.bincount(rng.integers(t.size, size=3), rng.uniform(1, 2, 3), t.size)
        ),
    },
)


def draw(suite, rng, largest=2000):
    """A factorization, A, x, the method, and the case's features."""
    matrices, solutions = suite
    m = int(rng.choice([20, 50, 150, 500, 2000], p=[0.25, 0.25, 0.25, 0.21, 0.04]))
    m = min(m, largest)
    shape = rng.choice(["tall", "square", "wide"])
    n = {"tall": m // 2, "square": m, "wide": m * 3 // 2}[shape]
    matrix, solution = rng.choice(list(matrices)), rng.choice(list(solutions))
    order, method = int(rng.integers(3)), str(rng.choice(["tikhonov", "tsvd"]))
    A, x = matrices[matrix](rng, m, n), solutions[solution](rng, np.linspace(0, 1, n))
    F = wp.factorize(A, wp.operators.difference(n, order) if order else None)
    return F, A, x, method, [matrix, solution, shape, f"m = {m}", f"order {order}", method]
