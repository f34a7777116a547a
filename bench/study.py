"""How close each rule comes to the best parameter. Run it with `make study`.

The figure of merit is a solution's error divided by the least error that any parameter attains.
"""

import itertools
import sys
import warnings
from collections import defaultdict

import numpy as np

import figures
import other_problems
import wellposed as wp

LEVELS = (1e-1, 1e-2, 1e-3, 1e-5)
DRAWS = 50

# The manual's median, share over 2 and share over 10, for the rules that it recommends or quotes.
STANDARD = {
    "auto": (1.03, 0.017, 0),
    "auto, given the noise level": (1.03, 0.016, 0),
    "gcv": (1.18, 0.215, 0.1073),
    "robust_gcv": (1.05, 0.038, 0),
    "lcurve": (1.33, 0.31, 0.1242),
    "discrepancy": (1.06, 0.034, 0),
}
HELD_OUT = {
    "auto": (1.02, 0.058, 0.0075),
    "auto, given the noise level": (1.01, 0.021, 0.0007),
    "gcv": (1.04, 0.129, 0.0707),
    "robust_gcv": (1.05, 0.085, 0.0367),
    "lcurve": (1.07, 0.159, 0.0412),
    "discrepancy": (1.09, 0.084, 0.0168),
}
DEVELOPMENT = {"auto": (1.01, 0.056, 0.0035)}
STOPPING = {"auto": (1.01, 0.013, 0.0002), "discrepancy": (1.05, 0.036, 0.001)}


def standard_problems():
    names = ["shaw", "baart", "foxgood", "heat", "phillips", "wing", "laplace"]
    examples = [(name,) for name in names] + list(
        itertools.product(["deriv2", "gravity"], [1, 2, 3])
    )
    for (name, *example), n in itertools.product(examples, (64, 256)):
        yield getattr(wp.problems, name)(n, *example)


def print_table(title, ratios, published=()):
    print(f"\n{title}\n\n| rule | median | over 2 | over 10 | worst |\n" + "| --- " * 5 + "|")
    for name, parts in ratios.items():
        r = np.concatenate(parts)
        print(
            f"| {name} | {np.median(r):.3g} | {np.mean(r > 2):.1%} | "
            f"{np.mean(r > 10):.2%} | {r.max():.2g} |"
        )
        if name in published:
            figures.ratios_at_most(f"{title}: {name}", r, *published[name])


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
    print_table(f"Tikhonov on the standard problems, {np.size(noise)} cases", direct, STANDARD)
    print(f"\nThe default rule warns in {np.mean(flagged):.2%} of them.")
    print(f"Its noise estimate is within 20% in {np.mean(abs(np.array(noise) - 1) <= 0.2):.1%}.")
    figures.share_at_most("the share of warnings", flagged, 0)
    figures.share_at_most("the share of poor noise estimates", abs(np.array(noise) - 1) > 0.2, 0.04)
    print_table("Stopping CGLS on the same cases", stopping, STOPPING)
    print(f"\nDefault stopping is within 1.5 in {np.mean(np.array(stopping['auto']) <= 1.5):.1%}.")


def other_study(suite, published, silent, warned):
    """The last two are the published shares of silent failures, and of needless warnings."""
    ratios, by_feature, rng = defaultdict(list), defaultdict(list), np.random.default_rng(2)
    reliable = []
    for seed in range(400):
        F, _, x, method, features = other_problems.draw(suite, rng)
        study = compare(ratios, F, x, rng.choice(LEVELS), method=method, trials=10, seed=seed)
        reliable.append(study.reliable["auto"])
        for feature in features:
            by_feature[str(feature)].append(study.error_ratio["auto"])
    print_table("400 other problems with ten draws each", ratios, published)
    ratio, is_reliable = np.concatenate(ratios["auto"]), np.concatenate(reliable)
    print(f"\nThe default is over 10 yet reliable in {np.mean((ratio > 10) & is_reliable):.2%}.")
    print(f"It warns of {np.mean(~is_reliable[ratio <= 2]):.1%} of the results within 2.")
    figures.share_at_most("the share over 10 yet reliable", (ratio > 10) & is_reliable, silent)
    figures.share_at_most("the share of good results warned of", ~is_reliable[ratio <= 2], warned)
    print_table("The default rule on them, by feature", dict(sorted(by_feature.items())))


STUDIES = {
    "standard": standard_study,
    "development": lambda: other_study(other_problems.DEVELOPMENT, DEVELOPMENT, 0.003, 0.029),
    "held-out": lambda: other_study(other_problems.HELD_OUT, HELD_OUT, 0.0033, 0.024),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
    figures.conclude()
