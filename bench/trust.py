"""Whether the default rule survives coloured noise, and bounds the true x.

Run it with `make study`. Give "development" to see the cases that set the rule's constants.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np

import figures
import noises
import other_problems
import wellposed as wp
from study import LEVELS, standard_problems

GOOD, BAD = 2, 10  # ratios of the error to the least that any parameter attains
DRAWS = 10
LARGEST = 500  # data; more would take most of the time, and are the easier cases


IS_HELD_OUT = "development" not in sys.argv
#: The manual's median, and its shares over 2, over 10, over 10 yet reliable, and good yet warned.
PUBLISHED = {
    "all": (1.02, 0.07, 0.0165, 0.0057, 0.032),
    "L = I, by the SVD": (1.02, 0.101, 0.0284, 0.0095, 0.003),
    "L = I, by hybrid": (1.02, 0.096, 0.0216, 0.0189, 0.012),
    "L = I, CGLS stopped": (1.03, 0.099, 0.023, 0.0081, 0),
}
#: The interval's coverage and median width. The first has a sampling error of about 1%.
PUBLISHED_INTERVALS = {"standard": (0.947, 1.74), "other": (0.924, 1.21)}


def errors(X, x):
    return np.linalg.norm(X - x[:, None], axis=0)


def least_errors(F, B, x):
    lams = np.geomspace(F.s[F.rank - 1] / 100, F.s[0] * 100, 120)
    return np.min([errors(wp.tikhonov(F, B, lam).x, x) for lam in lams], axis=0)


def judge(solution, best, x):
    """The ratio of each column, and whether it is marked reliable."""
    return np.array([np.maximum(errors(solution.x, x) / best, 1), solution.reliable])


def print_outcomes(title, outcomes):
    headings = ["cases", "median", "over 2", "over 10", "over 10 yet reliable", "good yet warned"]
    print(f"\n{title}\n\n| | {' | '.join(headings)} |\n" + "| --- " * 7 + "|")
    for name, parts in outcomes.items():
        ratio, reliable = np.concatenate(parts, axis=1)
        silent, warned = (ratio > BAD) & (reliable == 1), reliable[ratio <= GOOD] == 0
        print(
            f"| {name} | {ratio.size} | {np.median(ratio):.3g} | {np.mean(ratio > GOOD):.1%} | "
            f"{np.mean(ratio > BAD):.2%} | {silent.mean():.2%} | {warned.mean():.1%} |"
        )
        if IS_HELD_OUT and name in PUBLISHED:
            figures.ratios_at_most(name, ratio, *PUBLISHED[name][:3])
            figures.share_at_most(f"{name}: over 10 yet reliable", silent, PUBLISHED[name][3])
            figures.share_at_most(f"{name}: good yet warned", warned, PUBLISHED[name][4])


def coloured_noise(suite, colours):
    """With Tikhonov's method. The first rows differ in the noise, and the later in the problem."""
    by_noise, by_size, by_solver = defaultdict(list), defaultdict(list), defaultdict(list)
    levels, rng = [], np.random.default_rng(32)
    for case in range(400):
        F, A, x, _, features = other_problems.draw(suite, rng, LARGEST)
        kind, level = list(colours)[case % len(colours)], rng.choice([1e-1, 1e-2, 1e-3, 1e-4])
        B = noises.add(rng.choice(colours[kind]), A @ x, level, rng, DRAWS)
        best, solution = least_errors(F, B, x), wp.tikhonov(F, B)
        for rows, name in ((by_noise, kind), (by_size, len(A)), (by_solver, "all")):
            rows[name].append(judge(solution, best, x))
        if "order 0" in features and len(A) < LARGEST:
            by_solver["L = I, by the SVD"].append(judge(solution, best, x))
            by_solver["L = I, by hybrid"].append(judge(wp.hybrid(A, B), best, x))
            by_solver["L = I, CGLS stopped"].append(judge(wp.cgls(A, B), best, x))
        levels.append(solution.noise_std / (level * np.sqrt(np.mean((A @ x) ** 2))))
    by_size = {f"m = {m}": by_size[m] for m in sorted(by_size)}
    print_outcomes("Coloured noise", by_solver | by_noise | by_size)
    low, middle, high = np.percentile(levels, [25, 50, 75])
    print(f"\nnoise_std over the true one: median {middle:.2f}, quartiles {low:.2f}, {high:.2f}.")


def intervals(suite):
    """The width that an error calls for is that which would hold 95% of the entries."""
    rng = np.random.default_rng(33)
    others = (other_problems.draw(suite, rng, LARGEST)[:3] for _ in range(200))
    standard = ((wp.factorize(p.A), p.A, p.x) for p in standard_problems() for _ in range(4))
    print("\nThe 95% interval\n\n| problems | coverage | median width |\n" + "| --- " * 3 + "|")
    for name, cases in (("standard", standard), ("other", others)):
        covered, widths = [], []
        for F, A, x in cases:
            b = wp.problems.add_noise(A @ x, rng.choice(LEVELS), seed=rng)
            solution = wp.tikhonov(F, b)
            low, high = wp.analysis.interval(F, b, solution)
            covered.append(np.mean((low <= x) & (x <= high)))
            widths.append(np.median(high - low) / (2 * np.quantile(abs(solution.x - x), 0.95)))
        print(f"| {name} | {np.mean(covered):.1%} | {np.median(widths):.2f} |")
        if IS_HELD_OUT:
            coverage, width = PUBLISHED_INTERVALS[name]
            figures.at_least(f"{name}: the coverage", np.mean(covered), coverage - 0.01)
            figures.median_at_most(f"{name}: the width", widths, width)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    which = "HELD_OUT" if IS_HELD_OUT else "DEVELOPMENT"
    problems = getattr(other_problems, which)
    coloured_noise(problems, getattr(noises, which))
    intervals(problems)
    figures.conclude()
