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
    return lambda white: np.repeat(white, factor, axis=0)[: len(white)]


DEVELOPMENT = {
    "autoregressive": [filtered([1], [1, -0.5]), filtered([1], [1, -0.8])],
    "moving mean": [filtered(np.ones(3))],
    "low-pass": [
        filtered(*signal.butter(4, 0.3)),
        lambda white: ndimage.gaussian_filter1d(white, 1.2, axis=0),
    ],
    "interpolated": [interpolated(2, 1)],
    "sample-and-hold": [held(3)],
}

HELD_OUT = {
    "autoregressive": [
        filtered([1], [1, -0.65]),
        filtered([1], [1, -0.9]),
        filtered([1], [1, -0.9, 0.25]),
    ],
    "moving mean": [filtered(np.ones(2)), filtered(np.ones(5))],
    "low-pass": [filtered(*signal.bessel(3, 0.25)), filtered(signal.firwin(9, 0.45))],
    "interpolated": [interpolated(3, 1), interpolated(1.5, 3)],
    "sample-and-hold": [held(2), held(4)],
}


def add(colour, b, level, rng, draws):
    """Noisy copies of b, as columns."""
    noise = colour(rng.standard_normal((len(b) + _RUN_IN, draws)))[_RUN_IN:]
    return b[:, None] + level * np.linalg.norm(b) * noise / np.linalg.norm(noise, axis=0)
