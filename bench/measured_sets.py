"""The measured distributions in the folder that WELLPOSED_SHARED names, as problems.

Each function gives A, b and the options of `solve`, and a judge that turns a Solution into figures
to set beside the field's own. The manual's page on measured data has the credits.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import constants, special

from wellposed.operators import Kronecker, difference

NONNEGATIVE = {"bounds": (0, None)}


class Case(NamedTuple):
    A: object
    b: np.ndarray
    options: dict
    judge: Callable
    grid: np.ndarray
    #: The field's own x on the grid, if it has one.
    reference: np.ndarray | None = None


def load(name):
    return dict(np.load(Path(os.environ["WELLPOSED_SHARED"]) / "measured" / f"{name}.npz"))


def log_moments(x, grid):
    """The geometric mean of a distribution, and the standard deviation of the logarithm."""
    mean = np.average(np.log(grid), weights=x)
    return np.exp(mean), np.sqrt(np.average((np.log(grid) - mean) ** 2, weights=x))


def distance(x, reference):
    return np.linalg.norm(x - reference) / np.linalg.norm(reference)


def phased(signal, early):
    """The real part, once the phase is turned so that the early echoes sum to a real number."""
    return (signal * np.exp(-1j * np.angle(early.sum()))).real


def light_scattering(angle=4):
    d = load("light_scattering")
    is_late = d["lag_ms"] > 1e-3
    lag, g = d["lag_ms"][is_late] * 1e-3, d["g2m1"][is_late, angle]
    end = np.argmax(g < 0.01)
    b, radius = np.sqrt(g[:end]), np.geomspace(1, 1e4, 100)
    q = 4e9 * np.pi * d["index"] * np.sin(np.radians(d["angle"][angle]) / 2) / d["wavelength_nm"]
    diffusion = constants.k * d["T"] / (6 * np.pi * d["viscosity_cP"] * 1e-3 * radius * 1e-9)
    A = np.exp(-np.outer(lag[:end], q**2 * diffusion))
    inside = (radius >= 10) & (radius <= 1000)

    def judge(solution):
        mean, width = log_moments(solution.x[inside], radius[inside])
        return {"radius in nm": mean, "width of ln R": width}

    return Case(A, b, {"weights": b, "L": difference(100, 2), **NONNEGATIVE}, judge, radius)


def deer(name):
    d = load(name)
    r = d["r"]
    # The integral over orientations, by Fresnel's integrals.
    phase = np.maximum(2 * np.pi * 52.04 * abs(d["t"] - d["t0"])[:, None] / r**3, 1e-12)
    z = np.sqrt(6 * phase / np.pi)
    sine, cosine = special.fresnel(z)
    K = (np.cos(phase) * cosine + np.sin(phase) * sine) / z
    A = d["background"][:, None] * (1 - d["mod"] + d["mod"] * K) * (r[1] - r[0])
    A[:, [0, -1]] /= 2

    def judge(solution):
        ours, theirs = solution.x / solution.x.sum(), d["ref_P"] / d["ref_P"].sum()
        return {"shared area": np.minimum(ours, theirs).sum()}

    return Case(A, d["V"], {"L": difference(r.size, 2), **NONNEGATIVE}, judge, r, d["ref_P"])


def nmr_t2():
    d = load("nmr_t2")
    T = np.geomspace(0.1, 1e4, 100)

    def judge(solution):
        mean = log_moments(solution.x, T)[0]
        return {"log-mean in ms": mean, "volume": d["calibration"] * solution.x.sum()}

    b = phased(d["signal"], d["signal"][:200])
    return Case(np.exp(-d["t_ms"][:, None] / T), b, NONNEGATIVE, judge, T)


def nmr_t1_t2():
    d = load("nmr_t1_t2")
    T = d["T"]
    A = Kronecker(1 - 2 * np.exp(-d["t1_ms"][:, None] / T), np.exp(-d["t2_ms"][:, None] / T))

    def judge(solution):
        return {"distance": distance(solution.x, d["ref_x"])}

    b = phased(d["signal"], d["signal"][-1, :50])
    return Case(A, b, {"lam": 1, **NONNEGATIVE}, judge, T, d["ref_x"])


def impedance():
    d = load("impedance")
    omega, tau = 2 * np.pi * d["freq"], np.sort(1 / d["freq"])
    A = np.gradient(np.log(tau)) / (1 + 1j * np.outer(omega, tau))
    order = np.argsort(d["ref_tau"])
    reference = np.interp(np.log(tau), np.log(d["ref_tau"][order]), d["ref_gamma"][order])

    def judge(solution):
        return {"distance below 3 s": distance(solution.x[tau < 3], reference[tau < 3])}

    options = {"baseline": np.c_[np.ones_like(omega), 1j * omega], "L": difference(tau.size)}
    return Case(A, d["Z"], options | NONNEGATIVE, judge, tau, reference)
