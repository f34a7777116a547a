"""Kinds of coloured noise. Each maps white noise, with samples along the first axis, to its own.

DEVELOPMENT set the constants of the default rule. HELD_OUT was written afterwards.
"""

import numpy as np
from scipy import interpolate, ndimage, signal

_RUN_IN = 100  # samples in which a filter forgets its start


def filtered(numerator, denominator=1):
    return lambda white: signal.lfilter(numerator, denominator, white, axis=0)


def interpolated(factor, degree):
    def spread(white):
        spline = interpolate.make_interp_spline(np.arange(len(white)), white, degree)
        return spline(np.arange(len(white)) / factor)

    return spread


def held(factor):
    return lambda white: white[(np.arange(len(white)) / factor).astype(int)]


DEVELOPMENT = {
    "autoregressive": [
        *(filtered([1], [1, -memory]) for memory in (0.5, 0.65, 0.8, 0.9)),
        filtered([1], [1, -0.9, 0.25]),
    ],
    "moving mean": [filtered(np.ones(width)) for width in (2, 3, 5)],
    "low-pass": [
        filtered(*signal.butter(4, 0.3)),
        filtered(*signal.bessel(3, 0.25)),
        filtered(signal.firwin(9, 0.45)),
        lambda white: ndimage.gaussian_filter1d(white, 1.2, axis=0),
    ],
    "interpolated": [interpolated(2, 1), interpolated(3, 1), interpolated(1.5, 3)],
    "sample-and-hold": [held(factor) for factor in (2, 3, 4)],
}

HELD_OUT = {
    "autoregressive": [
        filtered([1], [1, -0.72]),
        filtered([1], [1, -0.85]),
        filtered([1], [1, -0.5, -0.25]),
    ],
    "moving mean": [filtered(np.ones(4)), filtered([1, 2, 1])],
    "low-pass": [filtered(*signal.cheby1(2, 1, 0.35)), filtered(signal.savgol_coeffs(9, 2))],
    "interpolated": [interpolated(2.5, 1), interpolated(2, 2)],
    "sample-and-hold": [held(2.5), held(5)],
}


def add(colour, b, level, rng, draws):
    """Noisy copies of b, as columns."""
    noise = colour(rng.standard_normal((len(b) + _RUN_IN, draws)))[_RUN_IN:]
    return b[:, None] + level * np.linalg.norm(b) * noise / np.linalg.norm(noise, axis=0)
