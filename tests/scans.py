"""Discs, and their exact projections."""

import numpy as np

from wellposed.operators import FanBeam, ParallelBeam

#: x, y, radius and density, for an image of side 1.
DISCS = [(0.12, -0.07, 0.3, 1.0), (0.2, 0.05, 0.08, 1.5), (-0.28, 0.22, 0.1, 0.7)]


def disc_image(n, discs=DISCS, samples=4):
    """Each pixel holds the mean over samples² points."""
    axis = (np.arange(n * samples) + 0.5) / (n * samples) - 0.5
    points = axis - 1j * axis[:, None]
    fine = sum(density * (abs(points - complex(x, y)) < r) for x, y, r, density in discs)
    return fine.reshape(n, samples, n, samples).mean(axis=(1, 3))


def disc_sinogram(n, angles, rays, center=None, spacing=1.0, source=None, detector=0, discs=DISCS):
    """From the length of each chord. The geometry is written out here from its definition."""
    e = np.exp(1j * np.radians(angles))[:, None]
    u = (np.arange(rays) - ((rays - 1) / 2 if center is None else center)) * spacing
    end = detector * 1j * e + u * e
    direction = 1j * e if source is None else end + source * 1j * e
    total = 0
    for x, y, r, density in discs:
        distance = ((n * complex(x, y) - end) * np.conj(direction)).imag / abs(direction)
        total = total + 2 * density * np.sqrt(np.maximum((n * r) ** 2 - distance**2, 0))
    return total


def beam(n, angles, rays, **geometry):
    return (FanBeam if "source" in geometry else ParallelBeam)(n, angles, rays, **geometry)
