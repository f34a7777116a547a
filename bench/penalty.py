"""What L="auto" gains over L = I, and whether smoothed noise passes for signal unnoticed.

Run it with `make study`. The problems of other_problems.py and the filters of noises.py set the
constants of both. The kernels, solutions and filters here were written afterwards.
"""

import warnings
from collections import Counter, defaultdict

import numpy as np
from scipy import ndimage, signal, special

import figures
import noises
import wellposed as wp
from other_problems import integral
from trust import BAD, GOOD, errors, least_errors

CASES, DRAWS = 1500, 4
LEVELS = 10.0 ** np.arange(-6, 0)

#: Those whose singular values fall no faster than a power.
MILD = {
    "half-integration": integral(lambda s, t: (s >= t) / np.sqrt(abs(s - t) + 0.01)),
    "leaky integration": integral(lambda s, t: (s >= t) * np.exp(3 * (t - s))),
    "double integration": integral(lambda s, t: np.maximum(s - t + 0.002, 0)),
    "string on springs": integral(
        lambda s, t: np.sinh(4 * np.minimum(s, t)) * np.sinh(4 - 4 * np.maximum(s, t))
    ),
    "two-stage filter": integral(
        lambda s, t: (s >= t) * (np.exp(6 * (t - s)) - 0.95 * np.exp(30 * np.minimum(t - s, 0)))
    ),
    "cusp": integral(lambda s, t: np.exp(-np.sqrt(abs(s - t) / 0.05))),
}
KERNELS = MILD | {
    "Voigt line": integral(lambda s, t: special.voigt_profile(s - t, 0.02, 0.01)),
    "Airy pattern": integral(lambda s, t: (special.j1(u := 70 * abs(s - t) + 1e-9) / u) ** 2),
    "Fermi edge": integral(lambda s, t: special.expit((s - t) / 0.03)),
    "Planck spectrum": integral(
        lambda s, t: (s + 0.1) ** 3 / np.expm1((s + 0.1) / (0.05 + 0.3 * t))
    ),
    "buried line source": integral(lambda s, t: 1 / (0.15**2 + (s - t) ** 2)),
    "Debye relaxation": integral(lambda s, t: 1 / (1 + 10 ** (8 * (s - t)))),
}
SOLUTIONS = {
    "plateau": lambda rng, t: 1 + np.tanh((t - rng.uniform(0.3, 0.7)) / rng.uniform(0.05, 0.3)),
    "cubic": lambda rng, t: np.polyval(rng.standard_normal(4), 2 * t - 1),
    "damped wave": lambda rng, t: (
        np.exp(-2 * t) * np.sin(rng.uniform(8, 30) * t + rng.uniform(0, 6))
    ),
    "peak on a floor": lambda rng, t: (
        rng.uniform(0.2, 2) + 1 / np.cosh((t - rng.uniform(0.2, 0.8)) / 0.07)
    ),
    "root": lambda rng, t: np.sqrt(abs(t - rng.random())),
    "box": lambda rng, t: 1.0 * (abs(t - rng.uniform(0.3, 0.7)) < rng.uniform(0.1, 0.25)),
    "red noise": lambda rng, t: signal.lfilter([1], [1, -0.8], rng.standard_normal(t.size)),
    "three lines": lambda rng, t: np.bincount(
        rng.integers(t.size, size=3), rng.uniform(1, 4, 3), t.size
    ),
}
LOW_PASS = [
    noises.filtered(signal.savgol_coeffs(11, 3)),
    noises.filtered(signal.savgol_coeffs(9, 2)),
    noises.filtered(*signal.butter(2, 0.35)),
    noises.filtered(*signal.butter(3, 0.2)),
    noises.filtered(signal.firwin(15, 0.3)),
    lambda white: ndimage.gaussian_filter1d(white, 1.6, axis=0),
]
COLOURED = [*LOW_PASS, *(noises.filtered([1], [1, -memory]) for memory in (0.6, 0.75, 0.88))]
WHITE = [lambda white: white]


def cases(kernels, colours, seed, count=CASES):
    """A, x, some noisy b as columns, the noise level and the solution's name."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        m = int(rng.choice([32, 64, 128, 200]))
        n = int(m * rng.choice([0.5, 1, 1, 1.25]))
        name, level = rng.choice(list(SOLUTIONS)), rng.choice(LEVELS)
        A = kernels[rng.choice(list(kernels))](rng, m, n)
        x = SOLUTIONS[name](rng, np.linspace(0, 1, n))
        yield A, x, noises.add(rng.choice(colours), A @ x, level, rng, DRAWS), level, str(name)


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


def gains(title, colours, seed):
    """Prints and returns the errors with L="auto" over those with L = I."""
    ratios, taken = defaultdict(list), Counter()
    for A, x, B, level, name in cases(KERNELS, colours, seed):
        chosen = wp.solve(A, B, L="auto")
        taken.update(chosen.penalty)
        for row in ("all", f"noise {level:g}", name):
            ratios[row].extend(errors(chosen.x, x) / errors(wp.solve(A, B).x, x))
    print(f"\n{title}\n\n| | geometric mean | over 1.5 | over 10 | worst |\n" + "| --- " * 5 + "|")
    for row, ratio in sorted(ratios.items()):
        ratio = np.array(ratio)
        print(
            f"| {row} | {geometric_mean(ratio):.2f} | {np.mean(ratio > 1.5):.2%} | "
            f"{np.mean(ratio > BAD):.2%} | {ratio.max():.2g} |"
        )
    print(
        "\nIt took",
        ", ".join(f"{name} in {count / taken.total():.0%}" for name, count in taken.most_common()),
    )
    return np.array(ratios["all"])


def penalties():
    white = gains('Error with L="auto" over that with L = I, under white noise', WHITE, 1)
    figures.at_most("the geometric mean", geometric_mean(white), 0.5)
    figures.at_most("the share over 1.5", np.mean(white > 1.5), 0.015)
    figures.at_most("the share over 10", np.mean(white > BAD), 0.002)
    coloured = gains("The same under coloured noise", COLOURED, 2)
    figures.at_most("the share over 10 under colour", np.mean(coloured > BAD), 0.002)


def intervals():
    covered, widths = defaultdict(list), []
    for A, x, B, _, _ in cases(KERNELS, WHITE, 3, CASES // 2):
        b, width = B[:, 0], {}
        for L in (None, "auto"):
            low, high = wp.analysis.interval(A, b, wp.solve(A, b, L=L))
            covered[L].append(np.mean((low <= x) & (x <= high)))
            width[L] = np.mean(high - low)
        widths.append(width["auto"] / width[None])
    print(
        f'\nThe 95% interval covers {np.mean(covered["auto"]):.1%} with L="auto", and '
        f"{np.mean(covered[None]):.1%} with L = I. Its median width is {np.median(widths):.2f} "
        "times as great."
    )
    figures.at_least("the coverage", np.mean(covered["auto"]), 0.9)
    figures.at_most("the median ratio of widths", np.median(widths), 1)


def outcomes(kernels, colours, seed):
    """For the plain default: each error over the least of any λ, and whether it is trusted."""
    parts = []
    for A, x, B, _, _ in cases(kernels, colours, seed):
        F = wp.factorize(A)
        solution = wp.tikhonov(F, B)
        parts.append((errors(solution.x, x) / least_errors(F, B, x), solution.reliable))
    ratio, reliable = np.concatenate(parts, axis=1)
    return ratio, reliable == 1


def smoothed_noise():
    ratio, reliable = outcomes(MILD, LOW_PASS, 4)
    silent = np.mean((ratio > BAD) & reliable)
    print(
        f"\nOn mild kernels with low-pass noise, {np.mean(ratio > BAD):.2%} of the results have "
        f"over 10 times the least error, and {silent:.2%} are reliable too. Of those within 2, "
        f"{np.mean(~reliable[ratio <= GOOD]):.1%} are doubted."
    )
    figures.at_most("the share over 10 yet reliable", silent, 0.015)
    ratio, reliable = outcomes(KERNELS, WHITE, 5)
    warned = np.mean(~reliable[ratio <= GOOD])
    print(
        f"With white noise and all the kernels, {warned:.1%} of the results within 2 are doubted."
    )
    figures.at_most("the share of good results doubted", warned, 0.04)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    penalties()
    intervals()
    smoothed_noise()
    figures.conclude()
