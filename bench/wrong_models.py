"""How often a wrong model is doubted, and a right one. Run it with `make study`.

The review's constants were set on the Shepp-Logan phantom and random ellipses of side 96, on the
two measured scans, and on the development scenes and blurs of photographs.py. None of those is
used here. measured_scans.py holds the measured scans to being reliable.
"""

import itertools
import warnings
from collections import defaultdict

import numpy as np

import figures
import photographs
import wellposed as wp
from wellposed.operators import Convolution, FanBeam, ParallelBeam, difference

#: A wrong model counts if it gives this many times the error of the right one.
HARMFUL = 2
LEAST_CAUGHT, MOST_FALSE_ALARMS = 0.9, 0.02

BOUNDARIES = ("reflect", "zero", "periodic")
SCAN_SOLVERS = (wp.solve, wp.cgls, wp.fbp)


def error(solution, x):
    return np.linalg.norm(solution.x - x)


def pictures(rng):
    """Each case is its kind, whether the model is right, and the Solution."""
    scenes, blurs, *_ = photographs.HELD_OUT
    for name, (kind, width, angle) in itertools.product(scenes, blurs):
        x, psf = photographs.scene(name)[:112, :144], wp.problems.psf(kind, width, angle=angle)
        models = {boundary: Convolution(psf, x.shape, boundary=boundary) for boundary in BOUNDARIES}
        L = difference(x.shape) if rng.random() < 0.5 else None
        for true, A in models.items():
            b = A @ x + rng.choice([0.002, 0.006, 0.02]) * rng.standard_normal(x.shape)
            right = wp.solve(A, b, L=L)
            yield "pictures", True, right
            for used in BOUNDARIES:
                wrong = right if used == true else wp.solve(models[used], b, L=L)
                if error(wrong, x) > HARMFUL * error(right, x):
                    yield "a wrong boundary", False, wrong
        A = models["reflect"]
        for data, b, excess in photographs.degraded(A @ x, photographs.HELD_OUT, rng):
            if excess == 1 and data != "white noise":
                yield "processed photographs", True, wp.solve(A, b, L=difference(x.shape))


def specimen(name, n, rng):
    """A photograph within an ellipse, off the axis."""
    y, x = np.mgrid[-1 : 1 : n * 1j, -1 : 1 : n * 1j] - rng.uniform(-0.1, 0.1, (2, 1, 1))
    inside = np.hypot(x / rng.uniform(0.6, 0.88), y / rng.uniform(0.6, 0.88)) < 1
    return inside * photographs.scene(name)[:n, :n]


def geometries(n, views, rng):
    """Each mistake, with the scanner that made the data and the one that the user gives."""
    half = np.arange(views) * 180 / views
    rays, source = round(1.45 * n), rng.uniform(1.2, 3) * n

    def fan(angles):
        return FanBeam(n, angles, rays, source=source, detector=source / 2, spacing=1.5)

    over_180, over_360 = ParallelBeam(n, half, rays), ParallelBeam(n, 2 * half, rays)
    narrow = 2 * round(0.28 * n)
    yield "the range of the angles", over_360, over_180
    yield "the range of the angles", over_180, over_360
    yield "the direction of a fan", fan(2 * half), fan(-2 * half)
    yield "another mistake", fan(2 * half), over_360
    yield "another mistake", over_180, ParallelBeam(n, rng.permutation(half), rays)
    yield "another mistake", over_180, ParallelBeam(n, half, rays, center=rays / 2 + 4)
    yield "an object wider than the image", *(ParallelBeam(m, half, narrow) for m in (n, narrow))


def scans(rng):
    sizes = itertools.cycle([(64, 50), (128, 150), (80, 200), (112, 40)])
    for name, (n, views) in zip(2 * photographs.HELD_OUT[0], sizes, strict=False):
        x = specimen(name, n, rng)
        for mistake, true, used in geometries(n, views, rng):
            b = wp.problems.add_noise(true @ x, rng.choice([0.003, 0.01, 0.04]), seed=rng)
            solver = SCAN_SOLVERS[rng.integers(len(SCAN_SOLVERS))]
            rim = (n - round(used.shape[1] ** 0.5)) // 2
            part = (slice(rim, n - rim),) * 2
            solver = wp.solve if rim else solver  # fbp suits no scan that is cut off
            right, wrong = solver(true, b), solver(used, b)
            yield "scans", True, right
            if error(wrong, x[part]) > HARMFUL * np.linalg.norm((right.x - x)[part]):
                yield mistake, False, wrong


def study():
    doubts, rng = defaultdict(list), np.random.default_rng(8)
    for kind, is_right, solution in itertools.chain(pictures(rng), scans(rng)):
        doubts[is_right, kind].append(solution.doubt)
    print("\n| model | cases | number | doubted | as |\n" + "| --- " * 5 + "|")
    are_doubted = {True: [], False: []}
    for (is_right, kind), each in sorted(doubts.items()):
        raised = [doubt for doubt in each if doubt]
        names = ", ".join(f"{name} {raised.count(name)}" for name in sorted(set(raised)))
        model = "right" if is_right else "wrong"
        print(f"| {model} | {kind} | {len(each)} | {len(raised)} | {names} |")
        are_doubted[is_right] += map(bool, each)
    figures.at_least("the share of wrong models doubted", np.mean(are_doubted[False]), LEAST_CAUGHT)
    figures.at_most("that of right ones", np.mean(are_doubted[True]), MOST_FALSE_ALARMS)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    study()
    figures.conclude()
