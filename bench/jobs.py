"""Whole jobs. Each takes a size, and returns the true x and a function that finds it anew."""

from functools import partial

import numpy as np
import skimage.data

import wellposed as wp


def dense(n):
    problem = wp.problems.gravity(n)
    b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    return problem.x, lambda: wp.solve(problem.A, b).x


def toeplitz(n):
    column, t = np.exp(-0.5 * (np.arange(n) / 8) ** 2), np.linspace(0, 1, n)
    x = np.sin(n / 40 * t**2) * np.sin(np.pi * t)
    b = wp.problems.add_noise(wp.operators.Toeplitz(column) @ x, 0.01, seed=0)
    return x, lambda: wp.solve(wp.operators.Toeplitz(column), b).x


def smooth_signal(n, width):
    column, t = np.exp(-0.5 * (np.arange(n) / width) ** 2), np.linspace(0, 1, n)
    x, L = np.sin(9 * t**2) + (t > 0.5), wp.operators.difference(n, 2)
    b = wp.problems.add_noise(wp.operators.Toeplitz(column) @ x, 0.01, seed=0)
    return x, lambda: wp.solve(wp.operators.Toeplitz(column), b, L=L).x


def wide_blur(n):
    """Only the standard form of L settles on this one."""
    return smooth_signal(n, n / 20)


def narrow_blur(n):
    """And only the stack [A; λL] on this one."""
    return smooth_signal(n, 4)


def blurred_camera(n, kind):
    x, psf = skimage.data.camera()[:: 512 // n, :: 512 // n] / 255, wp.problems.psf(kind)
    make = partial(wp.operators.Convolution, psf, x.shape)
    return x, make, wp.problems.add_noise(make() @ x, 0.01, seed=0)


def image(n):
    x, make, b = blurred_camera(n, "motion")
    return x, lambda: wp.solve(make(), b, L=wp.operators.difference(x.shape)).x


def total_variation(n):
    x, make, b = blurred_camera(n, "gaussian")
    return x, lambda: wp.tv(make(), b).x


def volume(n, bounds=None):
    """Three balls, under a tilted ellipsoid with a wide and lopsided halo."""
    places = np.moveaxis(np.indices((n, n, n)) - n // 2, 0, -1)
    tilt = np.linalg.inv([[6, 1.5, 1], [1.5, 2, 0.5], [1, 0.5, 2]])
    psf = np.exp(-0.5 * np.einsum("...i,ij,...j", places, tilt, places))
    psf += 0.002 * np.exp(-np.linalg.norm(places - [3, 1, 0], axis=-1) / 4)
    balls = [([0, 3, 4], 6), ([-8, -5, -9], 4), ([12, -10, 10], 7)]
    x = sum(1.0 * (np.linalg.norm(places * 32 / n - at, axis=-1) < r) for at, r in balls)
    make = partial(wp.operators.Convolution, psf / psf.sum(), x.shape)
    b = wp.problems.add_noise(make() @ x, 0.01, seed=0)
    return x, lambda: wp.solve(make(), b, bounds=bounds).x


def bounded_volume(n):
    return volume(n, (0, None))


def sinogram(n):
    x = wp.problems.tomography(n, 1).x
    return x, wp.problems.add_noise(
        wp.operators.ParallelBeam(n, 180, stored=False) @ x, 0.01, seed=0
    )


def scan(n):
    x, b = sinogram(n)
    return x, lambda: wp.solve(wp.operators.ParallelBeam(n, 180), b).x


def non_negative_batch(count):
    times, rng = np.geomspace(1, 300, 60), np.random.default_rng(0)
    A = np.exp(-np.arange(1, 49)[:, None] * 4 / times)
    x = np.exp(-0.5 * ((np.arange(60)[:, None] - rng.uniform(20, 45, count)) / 4) ** 2)
    B = wp.problems.add_noise(A @ x, 0.01, seed=0)
    return x, lambda: wp.solve(A, B, bounds=(0, None)).x
