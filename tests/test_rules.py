"""Each rule against its definition, evaluated with dense matrices."""

from types import SimpleNamespace

import numpy as np
import pytest

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, ill_posed, noisy, random, stacked_tikhonov

RULES = [kind.name for kind in wp.rules.Rule.__subclasses__()]


class Dense:
    """Each rule's criterion from its definition, for the Tikhonov solution at one λ."""

    def __init__(self, A, b, L, lam, eta):
        m = len(b)
        inverse = np.linalg.pinv(np.vstack([A, lam * L]))[:, :m]
        hat, x = A @ inverse, inverse @ b
        r, trace = b - A @ x, np.trace(hat).real
        rho = np.vdot(r, r).real
        self.point = np.log([np.linalg.norm(r), np.linalg.norm(L @ x)])
        self.gcv = rho / (m - trace) ** 2
        self.robust_gcv = (0.1 + 0.9 * np.linalg.norm(hat) ** 2 / m) * self.gcv
        self.upre = rho + 2 * eta**2 * trace
        self.quasi_optimality = np.linalg.norm(L @ inverse @ r)
        self.ncp = np.linalg.norm(periodogram_gap(r))
        self.ncp_excess = abs(periodogram_gap(r)).max() - 1.35 / np.sqrt(m // 2)
        self.compensated_discrepancy = (rho + eta**2 * trace) / (m * eta**2)
        self.gfrerer_raus = np.vdot(r, r - hat @ r).real / (m * eta**2)


def periodogram_gap(r):
    power, q = abs(np.fft.fft(r)) ** 2, len(r) // 2
    sums = np.cumsum(power[1 : q + 1] + power[: -q - 1 : -1])
    return sums / sums[-1] - np.arange(1, q + 1) / q


@pytest.fixture(params=[(s, t, o) for s in SHAPES for t in DOUBLES for o in (0, 1)], ids=str)
def general(request, rng):
    """A problem with a prior, weights and maybe L: a solver for it, and its dense criteria."""
    (m, n), dtype, order = request.param
    A = wp.problems.gravity(m * n).A[::n, ::m] * np.exp(
        1j * np.arange(m)[:, None] if dtype is np.complex128 else 0
    )
    x, prior, w = np.sin(np.linspace(0, 7, n)), np.linspace(0, 1, n), rng.uniform(1, 2, m)
    L, noise = (
        wp.operators.difference(n, order),
        1e-3 * np.linalg.norm(A @ x) * random(rng, m, dtype),
    )
    b, eta = A @ x + noise / w, 1.1 * np.linalg.norm(noise) / np.sqrt(m)
    WA, Wr = w[:, None] * A, w * (b - A @ prior)
    return SimpleNamespace(
        solve=lambda rule, solver=wp.tikhonov: solver(
            A,
            np.c_[2 * b, b],
            rule=rule,
            L=L if order else None,
            prior=prior,
            weights=w,
            noise_std=[2 * eta, eta],
        ),
        at=lambda lam: Dense(WA, Wr, L.toarray(), lam, eta),
        grid=np.linalg.norm(WA, 2) * np.logspace(-5, 1, 60),
        largest=wp.factorize(WA, L).s[0],
        A=WA,
        b=Wr,
        L=L.toarray(),
        x=x,
    )


@pytest.mark.parametrize("rule", ["gcv", "robust_gcv", "upre", "quasi_optimality", "ncp"])
@pytest.mark.filterwarnings("ignore:.*has taken noise for signal")
def test_minimizing_rules(general, rule):
    lam = general.solve(rule).lam[1]
    # As λ grows past σ₁, x goes to the prior and stops changing, which is no choice of λ.
    grid = (
        general.grid[general.grid < general.largest] if rule == "quasi_optimality" else general.grid
    )
    others = [*grid, lam * 1.002, lam / 1.002]
    assert getattr(general.at(lam), rule) <= min(
        getattr(general.at(other), rule) for other in others
    )


@pytest.mark.filterwarnings("ignore:.*has taken noise for signal")
def test_gcv_takes_the_lowest_of_several_minima():
    """On Shaw's problem many draws give GCV a second minimum, at a far smaller λ."""
    A, exact = noisy(wp.problems.shaw(40), 0)
    B = wp.problems.add_noise(np.tile(exact[:, None], 200), 1e-3, seed=0)
    F = wp.factorize(A)
    beta = F.U.T @ B
    outside = np.sum((B - F.U @ beta) ** 2, axis=0)

    def gcv(lam):
        rejected = lam**2 / (F.s[:, None] ** 2 + lam**2)
        rho = np.sum((rejected * beta) ** 2, axis=0) + outside
        return rho / (40 - F.rank + rejected.sum(axis=0)) ** 2

    values = np.array([gcv(lam) for lam in np.geomspace(F.s[-1], F.s[0], 1000)])
    dips = np.sum((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]), axis=0)
    solution = wp.tikhonov(F, B, rule="gcv")
    is_own = solution.reliable | (solution.doubt == "hidden_noise")
    assert np.mean(is_own & (dips > 1)) > 0.5
    assert (gcv(solution.lam) <= values.min(axis=0) * (1 + 1e-6))[is_own].all()


@pytest.mark.filterwarnings("ignore:.*has taken noise for signal")
def test_gcv_is_not_deceived_by_a_small_last_coefficient():
    A, b = noisy(wp.problems.gravity(24), 1e-3)
    U, s, _ = np.linalg.svd(A)
    solution = wp.tikhonov(A, b - 0.99 * (U[:, -1] @ b) * U[:, -1], rule="gcv")
    assert solution.lam > s[-1]


@pytest.mark.parametrize("rule", ["compensated_discrepancy", "gfrerer_raus"])
def test_equation_rules(general, rule):
    assert getattr(general.at(general.solve(rule).lam[1]), rule) == pytest.approx(1)


def test_ncp_within_limits(general):
    lam = general.solve(wp.rules.NCP(within_limits=True)).lam[1]
    assert general.at(lam / 1.001).ncp_excess < 0 < general.at(lam * 1.001).ncp_excess


def test_lcurve_maximizes_the_curvature(general):
    def curvature(lam):
        a, b, c = (general.at(lam * np.exp(h)).point for h in (-0.01, 0, 0.01))
        first, second = (c - a) / 2, a - 2 * b + c
        return (first[0] * second[1] - first[1] * second[0]) / np.linalg.norm(first) ** 3

    lam = general.solve("lcurve").lam[1]
    assert curvature(lam) >= max(map(curvature, [*general.grid, lam * 1.02, lam / 1.02]))


def test_leave_one_out_matches_refits(general):
    A, b = general.A, general.b

    def refits(lam):
        fits = (
            stacked_tikhonov(np.delete(A, i, 0), np.delete(b, i), lam, general.L)
            for i in range(len(b))
        )
        return sum(abs(A[i] @ x - b[i]) ** 2 for i, x in enumerate(fits))

    lam = general.solve("loocv").lam[1]
    assert refits(lam) <= min(map(refits, [*general.grid[::4], lam * 1.002, lam / 1.002]))


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("solver", [wp.tikhonov, wp.tsvd, wp.dsvd])
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_and_filter_is_scale_invariant(rule, solver):
    (A, b), L = noisy(wp.problems.deriv2(48, 2)), wp.operators.difference(48)
    plain = solver(A, b, L=L, rule=rule)
    assert (plain.rule, plain.noise_estimated) == (rule, True)
    for a, c in ((1e-21, 1e-8), (1e150, 1e150), (1e-150, 1e-150)):
        scaled = solver(a * A, c * b, L=L, rule=rule)
        assert_close(scaled.x * (a / c), plain.x, 1e-5)
        assert scaled.noise_std / c == pytest.approx(plain.noise_std, rel=1e-5)


def test_discrete_criteria():
    A, b = noisy(wp.problems.deriv2(40))
    U, s, _ = np.linalg.svd(A)
    ks = np.arange(1, 39)
    residuals = [b - U[:, :k] @ (U[:, :k].T @ b) for k in ks]
    criteria = {
        "gcv": np.linalg.norm(residuals, axis=1) / (40 - ks),
        "ncp": [np.linalg.norm(periodogram_gap(r)) for r in residuals],
        "loocv": [
            np.linalg.norm(r / np.sum(U[:, k:] ** 2, axis=1))
            for k, r in zip(ks, residuals, strict=True)
        ],
        "quasi_optimality": abs(U.T @ b / s)[:38],
    }
    for rule, values in criteria.items():
        assert wp.tsvd(A, b, rule=rule).k == ks[np.argmin(values)]


@pytest.mark.parametrize("name", ["shaw", "baart", "gravity"])
def test_discrete_corner(name):
    problem = getattr(wp.problems, name)(64)
    study = wp.analysis.compare_rules(problem.A, problem.x, 1e-3, rules="lcurve", method="tsvd")
    assert np.median(study.error_ratio["lcurve"]) < 1.5


@pytest.mark.parametrize("method", ["tikhonov", "tsvd", "dsvd"])
@pytest.mark.parametrize("name", ["shaw", "heat", "deriv2", "phillips"])
def test_the_default_rule_is_near_the_best(name, method):
    problem = getattr(wp.problems, name)(64)
    study = wp.analysis.compare_rules(problem.A, problem.x, 1e-2, rules=["auto"], method=method)
    assert np.median(study.error_ratio["auto"]) < 1.5
    assert study.error_ratio["auto"].max() < 5
    assert study.reliable["auto"].all()


def test_compare_rules_against_a_scan():
    problem = wp.problems.gravity(32)
    study = wp.analysis.compare_rules(problem.A, problem.x, 1e-2, trials=1, seed=5)
    A, b = problem.A, wp.problems.add_noise(problem.b, 1e-2, seed=5)
    lams = np.logspace(-3, 1, 2000)
    errors = [np.linalg.norm(stacked_tikhonov(A, b, lam) - problem.x) for lam in lams]
    chosen = wp.tikhonov(A, b, rule="lcurve")
    assert study.error_ratio["lcurve"] == pytest.approx(
        np.linalg.norm(chosen.x - problem.x) / min(errors), rel=1e-3
    )
    assert study.lam_ratio["lcurve"] == pytest.approx(
        chosen.lam / lams[np.argmin(errors)], rel=0.02
    )
    assert all(rule in repr(study) for rule in RULES)


def test_noise_estimates(rng):
    problem = wp.problems.phillips(128)
    B = problem.b[:, None] + 0.01 * random(rng, (128, 200))
    assert np.mean(abs(wp.analysis.estimate_noise(problem.A, B) / 0.01 - 1) < 0.2) > 0.95
    assert wp.solve(problem.A, B[:, 0], rule="discrepancy").noise_estimated
    given = wp.solve(problem.A, B[:, 0], noise_std=0.01)
    assert (given.noise_std, given.noise_estimated) == (0.01, False)
    assert wp.solve(problem.A, B[:, 0], noise_std=0.1).lam > 1.5 * given.lam


@pytest.mark.parametrize("solver", [wp.solve, wp.tsvd, wp.cgls])
@pytest.mark.parametrize("level", [0, 1e-6, 1e-3])
def test_ursell_violates_the_picard_condition(solver, level):
    with pytest.warns(wp.RegularizationWarning, match="Picard"):
        assert not solver(*noisy(wp.problems.ursell(64), level)).reliable


def test_other_honest_failures(rng):
    A = wp.problems.shaw(64).A
    with pytest.warns(wp.RegularizationWarning, match="pure noise"):
        wp.solve(A, np.linalg.svd(A)[0][:, 3:] @ random(rng, 61))
    for solver in (wp.tikhonov, wp.tsvd, wp.cgls):
        with pytest.warns(wp.RegularizationWarning, match="no corner"):
            assert_close(
                solver(np.diag([1, 1.5, 2, 2.5]), np.ones(4), rule="lcurve").x,
                [1, 1 / 1.5, 0.5, 0.4],
                0.05,
            )


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_discrepancy(rng, shape, dtype):
    A, b = ill_posed(rng, shape, dtype)
    delta = 1e-3 * np.linalg.norm(b)
    options = {"rule": wp.rules.Discrepancy(tau=1.5), "noise_std": delta / np.sqrt(len(b))}
    assert np.linalg.norm(A @ wp.tikhonov(A, b, **options).x - b) == pytest.approx(1.5 * delta)
    k = wp.tsvd(A, b, **options).k
    assert wp.tsvd(A, b, k).residual_norm <= 1.5 * delta < wp.tsvd(A, b, k - 1).residual_norm


@pytest.mark.parametrize("solver", [wp.tikhonov, wp.tsvd])
@pytest.mark.parametrize("eta", [1e-12, 1e3])
def test_unattainable_discrepancy_gives_the_range(solver, eta):
    A, b = noisy(wp.problems.shaw(64))
    with pytest.warns(wp.RegularizationWarning, match=f"range is .* to {np.linalg.norm(b):.4g}"):
        solution = solver(A, b, rule="discrepancy", noise_std=eta)
    assert not solution.reliable


def test_a_batch_warns_once_and_marks_its_columns():
    A, b = noisy(wp.problems.shaw(64))
    with pytest.warns(wp.RegularizationWarning, match="2 of 3 columns") as caught:
        solution = wp.solve(A, np.c_[b, b, b], rule="discrepancy", noise_std=[1e3, 3e-3, 1e3])
    assert [warning.filename for warning in caught] == [__file__]
    assert solution.reliable.tolist() == [False, True, False]


@pytest.mark.parametrize("solver", [wp.tikhonov, wp.tsvd, wp.cgls])
@pytest.mark.parametrize("rule", ["auto", "gcv"])
def test_no_warning_where_little_regularization_is_right(rng, rule, solver):
    x = random(rng, 20)
    for A in (np.eye(20), random(rng, (50, 20))):
        assert_close(solver(A, A @ x, rule=rule).x, x, 1e-6)
    problem = wp.problems.deriv2(40)
    assert_close(solver(problem.A, problem.b).x, problem.x, 1e-3)


def test_an_x_rougher_than_the_penalty_expects_is_not_taken_for_noise(rng):
    A, x = np.eye(200) + 0.3 * np.eye(200, k=1), np.repeat(random(rng, 5), 40)
    L = wp.operators.difference(200, 2)
    study = wp.analysis.compare_rules(A, x, 1e-5, rules="auto", L=L, trials=20)
    assert np.median(study.error_ratio["auto"]) < 2


def test_the_mean_of_x_does_not_hide_its_detail(rng):
    """The first singular value of a positive matrix stands far above the rest."""
    A = rng.random((150, 150)) * (rng.random((150, 150)) < 0.3)
    x = 1 + 0.2 * np.sin(np.linspace(0, 9, 150))
    b = wp.problems.add_noise(A @ x, 1e-5, seed=0)
    plain = np.linalg.norm(np.linalg.solve(A, b) - x)
    assert np.linalg.norm(wp.solve(A, b).x - x) < 2 * plain


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("rule", ["gcv", "robust_gcv", "auto"])
@pytest.mark.parametrize("name", ["shaw", "deriv2", "heat"])
@pytest.mark.parametrize("order", "CF")
def test_columns_in_the_lanes_choose_as_they_do_alone(rule, name, order, rng):
    problem = getattr(wp.problems, name)(64)
    levels = np.geomspace(1e-3, 3, 141) * np.linalg.norm(problem.b) / 8
    B = np.asarray(problem.b[:, None] + levels * rng.standard_normal((64, 141)), order=order)
    F = wp.factorize(problem.A)
    B[:, 130:] *= np.r_[0, np.geomspace(1e-200, 1e200, 10)]
    batch, alone = wp.tikhonov(F, B, rule=rule), [wp.tikhonov(F, b, rule=rule) for b in B.T]
    assert batch.lam == pytest.approx([one.lam for one in alone], rel=1e-6)
    assert list(batch.doubt) == [one.doubt for one in alone]
