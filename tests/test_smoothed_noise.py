"""Noise that has been through a low-pass filter, which can pass for a rough x."""

import numpy as np
import pytest
from scipy import signal

import wellposed as wp

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


@pytest.mark.parametrize(
    "smoothing", [(signal.savgol_coeffs(9, 2), 1), signal.butter(2, 0.4)], ids=["savgol", "butter"]
)
@pytest.mark.parametrize("level", [1e-2, 1e-4])
@pytest.mark.parametrize("kernel", ["deriv2", "double integration"])
def test_smoothed_noise_gets_the_right_lam_or_a_doubt(kernel, level, smoothing):
    t = np.linspace(0, 1, 128)
    matrix = np.maximum(np.subtract.outer(t, t) + 0.004, 0)
    matrix, x = wp.problems.deriv2(128).A if kernel == "deriv2" else matrix, np.sin(np.pi * t)
    noise = signal.lfilter(*smoothing, np.random.default_rng(4).standard_normal((228, 200)), axis=0)
    data = (matrix @ x)[:, None] + level * np.std(matrix @ x) * noise[100:]
    F = wp.factorize(matrix)

    def errors(lam=None):
        return np.linalg.norm(wp.tikhonov(F, data, lam).x - x[:, None], axis=0)

    best = np.min([errors(lam) for lam in F.s[0] * np.geomspace(1e-6, 1, 40)], axis=0)
    assert np.mean((errors() > 10 * best) & wp.tikhonov(F, data).reliable) <= 0.015
