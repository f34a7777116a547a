"""How well the default chooses for `tv`, `l1`, the other misfits and Richardson-Lucy.

Run it with `make study`. DEVELOPMENT set the constants. HELD_OUT has other scenes, blurs and noise
levels. Give "development" to see the first.
"""

import itertools
import sys
import time
import warnings
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
import skimage.data
import skimage.transform
from scipy import ndimage
from scipy.optimize import minimize_scalar

import figures
import wellposed as wp
from wellposed.operators import Convolution, difference

SIDE = 128
SIGNALS = 20


class Suite(NamedTuple):
    scenes: list[str]
    blurs: list[tuple[str, float]]
    levels: list[float]
    #: For signals: their length, and the width of their Gaussian blur.
    length: int
    width: float


DEVELOPMENT = Suite(
    ["camera", "moon", "text", "coins", "shepp_logan_phantom", "checkerboard"],
    [("gaussian", 2), ("defocus", 3)],
    [0.003, 0.02],
    200,
    3,
)
HELD_OUT = Suite(
    ["astronaut", "coffee", "chelsea", "rocket", "page", "horse", "clock", "brick", "cell"],
    [("gaussian", 1.5), ("motion", 7)],
    [0.005, 0.03],
    300,
    2.5,
)


#: The manual's median and worst ratios, for HELD_OUT.
PUBLISHED = {
    "tv, pictures": (1.01, 2.4),
    "tv, smoothed noise": (1.2, 1.7),
    "tv, counts": (1.01, 1.06),
    "tv, steps": (1.06, 2),
    "l1, spikes": (1.22, 2.3),
    "richardson_lucy": (1, 1.2),
    "outliers in pictures": (1.04, 1.15),
    "outliers in steps": (1.05, 1.9),
}
#: The worst of a few dozen cases moves by about this factor with the error of the solves.
WORST_SLACK = 1.1


def hold_to_published(suite, kind, ratios):
    if suite is HELD_OUT:
        median, worst = PUBLISHED[kind]
        figures.median_at_most(f"{kind}: the median", ratios, median)
        figures.at_most(f"{kind}: the worst", max(ratios), WORST_SLACK * worst)


def scene(name):
    """The whole picture in grey, at SIDE pixels a side."""
    image = np.atleast_3d(getattr(skimage.data, name)()).astype(float)[..., :3].mean(axis=2)
    return skimage.transform.resize(image / image.max(), (SIDE, SIDE), anti_aliasing=True)


def pictures(suite):
    for name, (kind, width) in itertools.product(suite.scenes, suite.blurs):
        yield Convolution(wp.problems.psf(kind, width, angle=30), (SIDE, SIDE)), scene(name)


def signals(suite, rng, kind):
    n, t = suite.length, np.arange(-15, 16)
    A = Convolution(np.exp(-0.5 * (t / suite.width) ** 2) / suite.width / np.sqrt(2 * np.pi), n)
    for _ in range(SIGNALS):
        spikes = np.bincount(
            rng.integers(n, size=8), rng.uniform(0.3, 1, 8) * rng.choice([-1, 1], 8), n
        )
        yield A, spikes if kind == "spikes" else np.cumsum(spikes)


def noisy(b, level, rng, smoothing=0):
    noise = ndimage.gaussian_filter(rng.standard_normal(b.shape), smoothing)
    return b + level * abs(b).max() * noise / noise.std()


def cases(suite, rng):
    """A kind, the solver as a function of b and λ, b, and the true x."""
    for (A, x), level in itertools.product(pictures(suite), suite.levels):
        yield "tv, pictures", partial(wp.tv, A), noisy(A @ x, level, rng), x
    for A, x in pictures(suite):
        yield "tv, smoothed noise", partial(wp.tv, A), noisy(A @ x, 0.01, rng, 0.8), x
        counts = rng.poisson(np.maximum(A @ (200 * x), 0)).astype(float)
        yield "tv, counts", partial(wp.tv, A, misfit="poisson"), counts, 200 * x
    for kind, solver in (("steps", wp.tv), ("spikes", wp.l1)):
        for (A, x), level in itertools.product(signals(suite, rng, kind), suite.levels):
            yield f"{solver.__name__}, {kind}", partial(solver, A), noisy(A @ x, level, rng), x


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def least_error(solver, b, x, near):
    def error(octaves):
        return np.linalg.norm(solver(b, near * 2**octaves).x - x)

    return minimize_scalar(error, bounds=(-5, 5), method="bounded", options={"xatol": 0.3}).fun


def choices(suite, rng):
    """The cost is the time with λ chosen over the time with that λ given."""
    outcomes, gains = defaultdict(list), []
    for kind, solver, b, x in cases(suite, rng):
        chosen, seconds = timed(solver, b)
        error = np.linalg.norm(chosen.x - x)
        ratio = error / min(error, least_error(solver, b, x, chosen.lam))
        outcomes[kind].append((ratio, seconds / timed(solver, b, chosen.lam)[1], chosen.reliable))
        if kind == "tv, pictures":
            smooth = wp.solve(solver.args[0], b, L=difference(x.shape))
            gains.append(20 * np.log10(np.linalg.norm(smooth.x - x) / error))
    outcomes["richardson_lucy"] = list(steps_of_richardson_lucy(suite, rng))
    print("\n| | cases | median | worst | median cost | warned |\n" + "| --- " * 6 + "|")
    for kind, results in outcomes.items():
        ratio, cost, reliable = np.transpose(results)
        print(
            f"| {kind} | {ratio.size} | {np.median(ratio):.2f} | {ratio.max():.2f} | "
            f"{np.median(cost):.1f} | {np.sum(reliable == 0)} |"
        )
        hold_to_published(suite, kind, ratio)
        figures.share_at_most(f"{kind}: the share of warnings", reliable == 0, 0)
    print(f"\ntv gains a median of {np.median(gains):.1f} dB over the gradient penalty.")


def steps_of_richardson_lucy(suite, rng):
    for (A, x), peak in itertools.product(pictures(suite), (100, 3000)):
        b, errors = rng.poisson(np.maximum(A @ (peak * x), 0)).astype(float), []
        chosen, seconds = timed(wp.richardson_lucy, A, b)

        def watch(iterate, truth=peak * x, errors=errors):
            errors.append(np.linalg.norm(iterate - truth))

        wp.richardson_lucy(A, b, 4 * chosen.k + 20, callback=watch)
        cost = seconds / timed(wp.richardson_lucy, A, b, chosen.k)[1]
        yield errors[chosen.k - 1] / min(errors), cost, chosen.reliable


def outliers(suite, rng):
    """3% of the data are wrong by up to their whole range."""
    print("\n| with outliers, over the error on clean data | median | worst |\n| --- | --- | --- |")
    for name, problems in (("pictures", pictures(suite)), ("steps", signals(suite, rng, "steps"))):
        ratios = defaultdict(list)
        for A, x in problems:
            b = noisy(A @ x, 0.01, rng)
            spoilt = b + (rng.random(b.shape) < 0.03) * abs(b).max() * rng.uniform(-1, 1, b.shape)
            solvers = {"tv": wp.tv, "tikhonov": partial(wp.tikhonov, L=difference(x.shape))}
            for label, solver in solvers.items():
                robust, clean = solver(A, spoilt, misfit="huber").x, solver(A, b).x
                ratios[label].append(np.linalg.norm(robust - x) / np.linalg.norm(clean - x))
        for label, values in ratios.items():
            print(f"| {label}, {name} | {np.median(values):.2f} | {max(values):.2f} |")
            hold_to_published(suite, f"outliers in {name}", values)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    chosen_suite = DEVELOPMENT if "development" in sys.argv else HELD_OUT
    choices(chosen_suite, np.random.default_rng(15))
    outliers(chosen_suite, np.random.default_rng(16))
    figures.conclude()
