"""One matrix and many b, beside GCV in NumPy."""

from functools import partial

import numpy as np
import pytest
import scipy.signal
from threadpoolctl import threadpool_limits

import machine
import peers
import wellposed as wp
from report import TABLES, duration, target_for

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

#: The noise's norm relative to that of b, and the correlation between its neighbouring values.
NOISES = {"white, 1e-3": (1e-3, 0), "white, 1e-6": (1e-6, 0), "AR(1) at 0.8, 1e-3": (1e-3, 0.8)}

#: Each with its targets on one thread, for AVX-512 and for AVX2.
JOBS = [
    ("shaw", "white, 1e-3", "gcv", 1.7, 1.4),
    ("shaw", "white, 1e-3", "auto", 0.9, 0.75),
    ("deriv2", "white, 1e-3", "gcv", 1.4, 1.1),
    ("deriv2", "white, 1e-3", "auto", 1, 0.75),
    ("uneven deriv2", "white, 1e-3", "gcv", None, None),
    ("uneven deriv2", "white, 1e-3", "auto", None, None),
    ("deriv2", "white, 1e-6", "gcv", 0.4, 0.4),
    ("deriv2", "white, 1e-6", "auto", 0.4, 0.4),
    ("shaw", "AR(1) at 0.8, 1e-3", "auto", 0.15, 0.15),
    ("deriv2", "AR(1) at 0.8, 1e-3", "auto", 0.15, 0.15),
]


def matrix_and_data(name):
    """Uneven weights on its rows take away the symmetry that halves our products with deriv2."""
    problem = getattr(wp.problems, name.removeprefix("uneven "))(256)
    weights = np.linspace(1, 2 if name.startswith("uneven") else 1, 256)
    return weights[:, None] * problem.A, weights * problem.b


def noisy_batch(exact, count, level, correlation):
    white = np.random.default_rng(1).standard_normal((len(exact), count))
    noise = scipy.signal.lfilter([1], [1, -correlation], white, axis=0)
    scales = level * np.linalg.norm(exact) / np.linalg.norm(noise, axis=0)
    return np.ascontiguousarray(exact[:, None] + scales * noise)


def check(F, peer, B, rule):
    """Where GCV has two minima of nearly one depth, each side may find its own. So every column is
    checked in two parts: its x is the peer's at our λ, and our λ is as good by the peer's GCV.
    """
    ours, their_lams = wp.tikhonov(F, B, rule=rule), peer.choose(B)
    gaps = np.linalg.norm(ours.x - peer.solve_at(B, ours.lam), axis=0)
    # The last singular vectors are uncertain by rounding error, which matters for a tiny λ.
    allowed = 1e-6 + F.s[F.rank - 1] / ours.lam if F.rank < len(B) else 1e-6
    assert (gaps <= allowed * np.linalg.norm(ours.x, axis=0)).all()
    if rule == "gcv":
        is_as_good = peer.criterion(B, ours.lam) <= 1.001 * peer.criterion(B, their_lams)
        # GCV may also fall all the way to rounding error. We then say so, and use the default rule.
        assert (is_as_good | (their_lams < 10 * F.s[F.rank - 1])).all()


@pytest.mark.parametrize(("name", "noise", "rule", "with_avx512", "with_avx2"), JOBS)
def test_one_matrix_and_many_b(size, name, noise, rule, with_avx512, with_avx2):
    A, exact = matrix_and_data(name)
    B = noisy_batch(exact, size(10_000, 100), *NOISES[noise])
    F, peer = wp.factorize(A), peers.NumpyGcv(A)
    check(F, peer, B, rule)

    calls = (lambda: wp.tikhonov(F, B, rule=rule).x, lambda: peer.solve_batch(B))
    with threadpool_limits(1):
        seconds, ratio = machine.in_turns(*calls, size(11, 1))
    with_two = machine.in_turns(*calls, size(5, 1), pause=size(0.2, 0))[1]
    target = with_avx512 if machine.instruction_set() == "avx512" else with_avx2
    headings = (
        "matrix",
        "noise",
        "rule",
        "ours, for a column",
        "ratio",
        "target",
        "on two threads",
    )
    TABLES[headings].append(
        (
            name,
            noise,
            rule,
            duration(seconds / B.shape[1]),
            f"{ratio:.2f}×",
            target_for(ratio, target),
            f"{with_two:.2f}×",
        )
    )


@pytest.mark.parametrize(
    ("name", "level"), [("shaw", 1e-3), ("deriv2", 1e-3), ("heat", 1e-3), ("heat", 1e-6)]
)
def test_the_automatic_penalty(size, name, level):
    """Its time over that with L = I. Both start from the matrix."""
    problem = getattr(wp.problems, name)(256)
    B = noisy_batch(problem.b, size(10_000, 100), level, 0)
    ratios = []
    for data in (B[:, 0].copy(), B):
        calls = [partial(wp.solve, problem.A, data, L=L) for L in (None, "auto")]
        with threadpool_limits(1):
            ratios.append(machine.in_turns(*calls, size(5, 1))[1])
    TABLES['L="auto" on', "noise", "one solve", "at most", "a batch", "at most "].append(
        (name, f"{level:g}", f"{ratios[0]:.1f}", "4", f"{ratios[1]:.1f}", "5")
    )
