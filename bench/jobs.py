"""Whole jobs, which this version and the first release can both run.

Each takes the package and a size. It returns the true x, and a function that finds x from nothing
but arrays. Run as a script, this serves them from whichever version is on the path.
"""

import pickle
import sys
import warnings
from functools import partial

import numpy as np
import skimage.data


def dense(wp, n):
    problem = wp.problems.gravity(n)
    b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    return problem.x, lambda: wp.solve(problem.A, b).x


def toeplitz(wp, n):
    column, t = np.exp(-0.5 * (np.arange(n) / 8) ** 2), np.linspace(0, 1, n)
    x = np.sin(n / 40 * t**2) * np.sin(np.pi * t)
    b = wp.problems.add_noise(wp.operators.Toeplitz(column) @ x, 0.01, seed=0)
    return x, lambda: wp.solve(wp.operators.Toeplitz(column), b).x


def smooth_signal(wp, n, width):
    column, t = np.exp(-0.5 * (np.arange(n) / width) ** 2), np.linspace(0, 1, n)
    x, L = np.sin(9 * t**2) + (t > 0.5), wp.operators.difference(n, 2)
    b = wp.problems.add_noise(wp.operators.Toeplitz(column) @ x, 0.01, seed=0)
    return x, lambda: wp.solve(wp.operators.Toeplitz(column), b, L=L).x


def wide_blur(wp, n):
    """Only the standard form of L settles on this one."""
    return smooth_signal(wp, n, n / 20)


def narrow_blur(wp, n):
    """And only the stack [A; λL] on this one."""
    return smooth_signal(wp, n, 4)


def blurred_camera(wp, n, kind):
    x, psf = skimage.data.camera()[:: 512 // n, :: 512 // n] / 255, wp.problems.psf(kind)
    make = partial(wp.operators.Convolution, psf, x.shape)
    return x, make, wp.problems.add_noise(make() @ x, 0.01, seed=0)


def image(wp, n):
    x, make, b = blurred_camera(wp, n, "motion")
    return x, lambda: wp.solve(make(), b, L=wp.operators.difference(x.shape)).x


def total_variation(wp, n):
    x, make, b = blurred_camera(wp, n, "gaussian")
    return x, lambda: wp.tv(make(), b).x


def volume(wp, n, bounds=None):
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


def bounded_volume(wp, n):
    return volume(wp, n, (0, None))


def sinogram(wp, n):
    x = wp.problems.tomography(n, 1).x
    return x, wp.problems.add_noise(
        wp.operators.ParallelBeam(n, 180, stored=False) @ x, 0.01, seed=0
    )


def scan(wp, n):
    x, b = sinogram(wp, n)
    return x, lambda: wp.solve(wp.operators.ParallelBeam(n, 180), b).x


#: After more, rounding errors set the iterates in single precision apart.
SCAN_STEPS = 4


def scan_steps(wp, n, dtype=np.float64):
    """This one leaves out the set-up."""
    x, b = sinogram(wp, n)
    A, b = wp.operators.ParallelBeam(n, 180), b.astype(dtype)
    wp.cgls(A, b, 1)
    return x, lambda: wp.cgls(A, b, SCAN_STEPS).x


def non_negative_batch(wp, count):
    times, rng = np.geomspace(1, 300, 60), np.random.default_rng(0)
    A = np.exp(-np.arange(1, 49)[:, None] * 4 / times)
    x = np.exp(-0.5 * ((np.arange(60)[:, None] - rng.uniform(20, 45, count)) / 4) ** 2)
    B = wp.problems.add_noise(A @ x, 0.01, seed=0)
    return x, lambda: wp.solve(A, B, bounds=(0, None)).x


def serve():
    """Answers (job, size) by getting it ready, and None by running it."""
    import wellposed

    warnings.simplefilter("ignore")
    while sys.stdin.buffer.peek(1):
        answer = None
        if request := pickle.load(sys.stdin.buffer):
            run = globals()[request[0]](wellposed, request[1])[1]
        else:
            answer = run()
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    serve()
