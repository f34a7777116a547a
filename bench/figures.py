"""Holds a study to the figures that the manual gives for it.

A figure that has got worse is printed at once, and the study then ends with an error.
"""

import numpy as np

#: A share may rise by so many standard errors before that counts as worse.
STANDARD_ERRORS = 2

_failures = []


def require(condition, message):
    if not condition:
        _failures.append(message)
        print(f"WORSE: {message}", flush=True)


def at_most(name, value, limit):
    require(value <= limit, f"{name} is {value:.4g}, and should be at most {limit:.4g}")


def at_least(name, value, limit):
    require(value >= limit, f"{name} is {value:.4g}, and should be at least {limit:.4g}")


def share_at_most(name, events, published):
    """`events` says for each case whether it happened."""
    count = np.size(events)
    error = np.sqrt(max(published, 1 / count) * (1 - published) / count)
    at_most(name, np.mean(events), published + STANDARD_ERRORS * error)


def median_at_most(name, values, published, digit=0.01):
    """`digit` is the last place of the published figure."""
    # The ranks of a median's confidence interval, from the binomial distribution.
    low = np.quantile(values, max(0, 0.5 - STANDARD_ERRORS * 0.5 / np.sqrt(np.size(values))))
    at_most(f"{name}, less its sampling error,", low, published + digit / 2)


def ratios_at_most(name, ratios, median, over_2, over_10):
    """For errors over the least that any parameter attains."""
    median_at_most(f"{name}: the median", ratios, median)
    share_at_most(f"{name}: the share over 2", ratios > 2, over_2)
    share_at_most(f"{name}: the share over 10", ratios > 10, over_10)


def conclude():
    if _failures:
        raise SystemExit("\n".join(["These figures have got worse:", *_failures]))
