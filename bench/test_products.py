import numpy as np
import pytest
from scipy.fft import next_fast_len

import peers
import wellposed as wp
from machine import best_time, transform_work
from report import TABLES, duration


@pytest.mark.parametrize("usual", [256, 4096, 65536, 2**20])
def test_toeplitz(race, size, precision, usual):
    n = size(usual, 256)
    c, r, x = np.random.default_rng(0).standard_normal((3, n), precision.dtype)
    A, (peer, _) = wp.operators.Toeplitz(c, r), peers.fft_toeplitz(c, r, 2 * n)
    others = {"NumPy": (lambda: peer(x), precision.target(3.5))}
    if precision.dtype == np.float64 and usual < 2**20:  # FFTW would plan that one for minutes
        fftw, ducc = peers.planned_toeplitz(c, r)
        others |= {
            "pyFFTW": (fftw and (lambda: fftw(x)), 1),
            "ducc0": (ducc and (lambda: ducc(x)), None),
        }
    race(
        f"Toeplitz product, n = {n}{precision.label}",
        lambda: A @ x,
        others,
        needs=transform_work(2 * n, x.itemsize),
    )


@pytest.mark.parametrize("usual", [4097, 100_003])
def test_toeplitz_of_awkward_length(race, size, usual):
    n = size(usual, 257)
    c, r, x = np.random.default_rng(0).standard_normal((3, n))
    A, (peer, _) = (
        wp.operators.Toeplitz(c, r),
        peers.fft_toeplitz(c, r, next_fast_len(2 * n - 1, real=True)),
    )
    race(
        f"Toeplitz product, n = {n}",
        lambda: A @ x,
        {"NumPy": (lambda: peer(x), 2)},
        needs=transform_work(2 * n),
    )


def test_blur(race, size, precision):
    n, rng = size(512, 40), np.random.default_rng(0)
    psf, x = rng.random((31, 31), precision.dtype), rng.random((n, n), precision.dtype)
    A, peer = wp.operators.Convolution(psf, x.shape, "zero"), peers.fft_blur(psf, n)
    by_ducc = peers.ducc_blur(psf, n)
    race(
        f"{n}² blur, 31² PSF{precision.label}",
        lambda: A @ x,
        {
            "scipy.fft": (lambda: peer(x), precision.target(2)),
            "ducc0": (by_ducc and (lambda: by_ducc(x)), None),
        },
        needs=transform_work((n + 15) ** 2, x.itemsize),
    )


def test_toeplitz_batch(race, size):
    n = size(4096, 256)
    c, *columns = np.random.default_rng(0).standard_normal((65, n))
    A, X = wp.operators.Toeplitz(c), np.transpose(columns)
    peer, rows = peers.fft_toeplitz(c, c, 2 * n)[0], np.array(columns)
    race(
        f"Toeplitz product, 64 columns, n = {n}",
        lambda: (A @ X).T,
        {"NumPy": (lambda: peer(rows), None)},
    )


@pytest.mark.parametrize("views", [180, 181], ids=["in fours", "not in fours"])
def test_fan_adjoint(size, precision, views):
    n, rng = size(512, 40), np.random.default_rng(0)
    angles = np.linspace(0, 360, views, endpoint=False)
    A = wp.operators.FanBeam(n, angles, 3 * n // 2, source=2 * n, detector=2 * n, spacing=2)
    x = rng.random((n, n), precision.dtype)
    y = A @ x
    assert np.vdot(y, y) == pytest.approx(np.vdot(x, A.T @ y), rel=1e-3)
    product, adjoint = best_time(lambda: A @ x, 9), best_time(lambda: A.T @ y, 9)
    TABLES[f"`FanBeam`, {n}²", "product", "adjoint", "adjoint over product"].append(
        (
            f"{views} views{precision.label}",
            duration(product),
            duration(adjoint),
            f"{adjoint / product:.1f}",
        )
    )
