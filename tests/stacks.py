"""Small blurs with a matrix for each problem, and the check against solving each alone."""

import numpy as np

import wellposed as wp
from helpers import assert_close

#: The rule works in single precision, and a flat criterion magnifies its rounding errors.
RULE_TOLERANCE = 2e-3


def blurs(rng, shape, m, n, level=1e-2, widths=(0.04, 0.15)):
    """A of shape (*shape, m, n), b and the true x."""
    t = (np.arange(n) + 0.5) / n
    s = (np.arange(m) + rng.random((*shape, m))) / m
    A = np.exp(-0.5 * ((s[..., None] - t) / rng.uniform(*widths, (*shape, 1, 1))) ** 2)
    centre, width = rng.uniform(0.3, 0.7, (*shape, 1)), rng.uniform(0.08, 0.2, (*shape, 1))
    x = np.exp(-0.5 * ((t - centre) / width) ** 2)
    b = (A @ x[..., None])[..., 0]
    noise = level * np.sqrt(np.mean(b * b, -1, keepdims=True)) * rng.standard_normal(b.shape)
    return A, b + noise, x


def assert_same_solution(part, alone, tolerance):
    assert (part.doubt, part.reliable, part.noise_estimated) == (
        alone.doubt,
        alone.reliable,
        alone.noise_estimated,
    )
    assert part.k == alone.k
    # Where a classical rule has fitted the noise, x magnifies the rounding errors of A as well.
    if alone.reliable:
        assert_close(part.x, alone.x, tolerance)
        for name in ("solution_norm", "noise_std"):
            if getattr(alone, name) is not None:
                assert_close(getattr(part, name), getattr(alone, name), 10 * tolerance)


def assert_as_if_alone(A, b, tolerance=RULE_TOLERANCE, own=(), **options):
    """`own` has the options with a first axis for the problems. A may be one matrix."""
    own = dict(own)
    together = wp.solve(A, b, axis=-1, **options, **own)
    for i in range(len(b)):
        mine = {name: pick(name, values, i) for name, values in own.items()}
        alone = wp.solve(A[i] if np.ndim(A) == 3 else A, b[i], **options, **mine)
        assert_same_solution(together[i], alone, tolerance)
        scale = np.abs(np.ma.filled(b[i], 0) * mine.get("weights", 1)).max()
        if alone.reliable and np.ndim(mine.get("noise_std", 0)) == 0:
            assert abs(together[i].residual_norm - alone.residual_norm) <= 10 * tolerance * scale
    return together


def pick(name, values, i):
    if name == "bounds":
        return tuple(side[i] for side in values)
    return values[i].item() if np.size(values[i]) == 1 else values[i]
