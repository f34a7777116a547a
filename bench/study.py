"""How close each rule comes to the best parameter. Run it with `make study`.

The figure of merit is a solution's error divided by the least error that any parameter attains.
"""

import itertools
import sys
import warnings
from collections import defaultdict

import numpy as np

import other_problems
import wellposed as wp

LEVELS = (1e-1, 1e-2, 1e-3, 1e-5)
DRAWS = 50


def standard_problems():
    names = ["shaw", "baart", "foxgood", "heat", "phillips", "wing", "laplace"]
    examples = [(name,) for name in names] + list(
        itertools.product(["deriv2", "gravity"], [1, 2, 3])
    )
    for (name, *example), n in itertools.product(examples, (64, 256)):
        yield getattr(wp.problems, name)(n, *example)


def print_table(title, ratios):
    print(f"\n{title}\n\n| rule | median | over 2 | over 10 | worst |\n" + "| --- " * 5 + "|")
    for name, parts in ratios.items():
        r = np.concatenate(parts)
        print(
            f"| {name} | {np.median(r):.3g} | {np.mean(r > 2):.1%} | "
            f"{np.mean(r > 10):.2%} | {r.max():.2g} |"
        )


def compare(ratios, A, x, level, **options):
    blind = wp.analysis.compare_rules(A, x, level, **options)
    told = wp.analysis.compare_rules(
        A, x, level, rules=["auto", "discrepancy"], known_noise=True, **options
    )
    for name, ratio in blind.error_ratio.items():
        ratios[name].append(ratio)
    for name, ratio in told.error_ratio.items():
        ratios[f"{name}, given the noise level"].append(ratio)
    return blind


def stopping_ratios(A, x, B):
    best = np.full(B.shape[1], np.inf)
    for j, b in enumerate(B.T):
        iterates = []
        wp.cgls(A, b, 600, callback=iterates.append)
        best[j] = np.linalg.norm(iterates - x, axis=1).min()
    for rule in ("auto", "gcv", "robust_gcv", "lcurve", "ncp", "discrepancy"):
        yield rule, np.linalg.norm(wp.cgls(A, B, rule=rule).x.T - x, axis=1) / best


def standard_study():
    direct, stopping, noise, flagged = defaultdict(list), defaultdict(list), [], []
    for seed, (problem, level) in enumerate(itertools.product(standard_problems(), LEVELS)):
        A, x = problem.A, problem.x
        flagged.append(
            ~compare(direct, wp.factorize(A), x, level, trials=DRAWS, seed=seed).reliable["auto"]
        )
        rng = np.random.default_rng(seed)
        B = np.transpose([wp.problems.add_noise(A @ x, level, seed=rng) for _ in range(DRAWS)])
        noise.append(wp.analysis.estimate_noise(A, B) / (level * np.sqrt(np.mean((A @ x) ** 2))))
        for rule, ratio in stopping_ratios(A, x, B):
            stopping[rule].append(ratio)
    print_table(f"Tikhonov on the standard problems, {np.size(noise)} cases", direct)
    print(f"\nThe default rule warns in {np.mean(flagged):.2%} of them.")
    print(f"Its noise estimate is within 20% in {np.mean(abs(np.array(noise) - 1) <= 0.2):.1%}.")
    print_table("Stopping CGLS on the same cases", stopping)
    print(f"\nDefault stopping is within 1.5 in {np.mean(np.array(stopping['auto']) <= 1.5):.1%}.")


def other_study(suite):
    ratios, by_feature, rng = defaultdict(list), defaultdict(list), np.random.default_rng(2)
    reliable = []
    for seed in range(400):
        F, _, x, method, features = other_problems.draw(suite, rng)
        study = compare(ratios, F, x, rng.choice(LEVELS), method=method, trials=10, seed=seed)
        reliable.append(study.reliable["auto"])
        for feature in features:
            by_feature[str(feature)].append(study.error_ratio["auto"])
    print_table("Other problems, 4000 cases", ratios)
    ratio, is_reliable = np.concatenate(ratios["auto"]), np.concatenate(reliable)
    print(f"\nThe default is over 10 yet reliable in {np.mean((ratio > 10) & is_reliable):.2%}.")
    print(f"It warns of {np.mean(~is_reliable[ratio <= 2]):.1%} of the results within 2.")
    print_table("The default rule on them, by feature", dict(sorted(by_feature.items())))


STUDIES = {
    "standard": standard_study,
    "development": lambda: other_study(other_problems.DEVELOPMENT),
    "held-out": lambda: other_study(other_problems.HELD_OUT),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
