"""How close the default rule comes to the best λ under x ≥ 0. Run it with `make study`.

DEVELOPMENT set the rule's constants. HELD_OUT has other kernels, grids and peaks. Give
"development" to see the first.
"""

import itertools
import sys
import warnings

import numpy as np

import figures
import wellposed as wp

NONNEGATIVE = {"bounds": (0, None)}
SIGNAL_TO_NOISE = (100, 1000)
DRAWS = 100
INTERVALS = 10

#: The standard deviation of a peak, as a share of the grid.
WIDTHS = {"spikes": (0.015, 0.025), "narrow": (0.025, 0.045), "broad": (0.07, 0.11)}


def exponentials(times, constants):
    return np.exp(-times[:, None] / constants)


def lines(shape, m, n):
    return shape(np.subtract.outer(np.linspace(0, 1, m), np.linspace(0, 1, n)))


DEVELOPMENT = {
    "exponentials": exponentials(10.0 * np.arange(1, 49), np.geomspace(10, 2000, 60)),
    "Gaussian line": lines(lambda gap: np.exp(-((gap / 0.07) ** 2)), 80, 60),
    "exponentials, uneven": exponentials(np.geomspace(1, 3000, 90), np.geomspace(2, 3000, 80)),
    "Lorentzian line": lines(lambda gap: 1 / (1 + (gap / 0.1) ** 2), 120, 70),
}
HELD_OUT = {
    "exponentials": exponentials(4.0 * np.arange(1, 129), np.geomspace(3, 1500, 70)),
    "sech line": lines(lambda gap: 1 / np.cosh(gap / 0.06), 100, 90),
}


#: The manual's median and share over 2, for HELD_OUT.
PUBLISHED = {
    "exponentials": {"spikes": (1.25, 0.06), "narrow": (1.06, 0.09), "broad": (1.11, 0.07)},
    "sech line": {"spikes": (1.02, 0), "narrow": (1.22, 0.16), "broad": (1.11, 0.02)},
}


def peaks(rng, n, widths):
    """Two for each draw."""
    t = np.linspace(0, 1, n)[:, None]
    return sum(
        rng.uniform(0.3, 1, DRAWS)
        * np.exp(-0.5 * ((t - rng.uniform(*span, DRAWS)) / rng.uniform(*widths, DRAWS)) ** 2)
        for span in ((0.15, 0.35), (0.5, 0.7))
    )


def outcomes(A, X, B):
    """The ratios with the default and with the λ of the free problem, and which were warned of."""

    def errors(lam):
        return np.linalg.norm(wp.tikhonov(A, B, lam, **NONNEGATIVE).x - X, axis=0)

    best = np.min([errors(lam) for lam in np.linalg.norm(A, 2) * np.logspace(-6, 0, 49)], axis=0)
    own = wp.tikhonov(A, B, **NONNEGATIVE)
    return errors(own.lam) / best, errors(wp.tikhonov(A, B).lam) / best, ~own.reliable


def coverage(A, x, b):
    """The share of the entries within the 95% interval, among those above 1% of the peak."""
    low, high = wp.analysis.interval(A, b, wp.tikhonov(A, b, **NONNEGATIVE))
    return np.mean(((low <= x) & (x <= high))[x > 0.01 * x.max()])


def study(kernels):
    rng = np.random.default_rng(14)
    headings = ["kernel", "peaks", "median", "over 2", "free λ: median", "warned", "coverage"]
    print(f"\n| {' | '.join(headings)} |\n" + "| --- " * len(headings) + "|")
    for (kernel, A), (kind, widths) in itertools.product(kernels.items(), WIDTHS.items()):
        parts, covered = [], []
        for ratio in SIGNAL_TO_NOISE:
            X = peaks(rng, A.shape[1], widths)
            B = A @ X + (A @ X).max(axis=0) / ratio * rng.standard_normal((len(A), DRAWS))
            parts.append(outcomes(A, X, B))
            covered += [coverage(A, X[:, j], B[:, j]) for j in range(INTERVALS)]
        own, free, warned = np.concatenate(parts, axis=1)
        print(
            f"| {kernel} | {kind} | {np.median(own):.2f} | {np.mean(own > 2):.0%} | "
            f"{np.median(free):.2f} | {warned.mean():.1%} | {np.mean(covered):.0%} |"
        )
        if kernels is HELD_OUT:
            name, (median, over_2) = f"{kernel}, {kind}", PUBLISHED[kernel][kind]
            figures.median_at_most(f"{name}: the median", own, median)
            figures.share_at_most(f"{name}: the share over 2", own > 2, over_2)
            figures.share_at_most(f"{name}: the share of warnings", warned, 0)
            figures.at_least(f"{name}: the coverage of the 95% interval", np.mean(covered), 0.95)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    study(DEVELOPMENT if "development" in sys.argv else HELD_OUT)
    figures.conclude()
