"""The routes in the space of the data, against the stacked normal equations and the SVD."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import wellposed as wp
from wellposed.operators import Gravity, Magnetic, difference, sobolev

GRID = (8, 14, 15)
RNG = np.random.default_rng(0)
EDGES = (np.arange(16) * 50.0, np.arange(15) * 50.0, np.arange(-8, 1) * 50.0)
A = Gravity(RNG.uniform((0, 0, 10), (750, 700, 60), (90, 3)), EDGES).toarray()
X = np.zeros(GRID)
X[3:6, 4:9, 5:10] = 300
B = wp.problems.add_noise(A @ X.ravel(), 0.01, seed=0)
POINTS = [np.cumsum(RNG.uniform(1, 3, n)) for n in GRID]
PENALTIES = {
    "gradient": difference(GRID),
    "curvature": difference(GRID, 2),
    "periodic": difference(GRID, periodic=True),
    "sobolev": sobolev(GRID, [0.3, 1], step=(1, 2, 2)),
    "uneven": sobolev(GRID, [1, 2, 1], points=POINTS, weights=RNG.uniform(0.1, 1, GRID)),
    "uneven slope": sobolev(GRID, [0, 1], points=POINTS, weights=RNG.uniform(0.1, 1, GRID)),
}


def error(x, truth):
    return np.linalg.norm(x.ravel() - truth.ravel()) / np.linalg.norm(truth)


def normal_equations(A, L, b, lam):
    L = scipy.sparse.csr_array(L.toarray())
    return np.linalg.solve(A.T @ A + lam**2 * (L.T @ L).toarray(), A.T @ b)


@pytest.mark.parametrize("lam", [1e20, 1e300])
def test_a_huge_lam_leaves_the_best_constant(lam):
    image = A.sum(axis=1)
    x = wp.solve(A, B, L=PENALTIES["gradient"], lam=lam).x
    assert_allclose(x, image @ B / (image @ image), rtol=1e-10)


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("L", PENALTIES.values(), ids=PENALTIES)
def test_the_gram_matrix_solves_the_problem(L):
    weights, prior = np.linspace(0, 2, 90), np.full(A.shape[1], 10.0) + np.arange(A.shape[1]) / 100
    solution = wp.solve(A, np.c_[B, 2 * B], L=L, weights=weights, prior=prior)
    assert solution.solver == "gram"
    WA = weights[:, None] * A
    for x, lam, b in zip(solution.x.T, solution.lam, (B, 2 * B), strict=True):
        assert error(x, prior + normal_equations(WA, L, weights * b - WA @ prior, lam)) < 1e-7
    assert_allclose(solution.residual_norm[0], np.linalg.norm(WA @ solution.x[:, 0] - weights * B))
    assert_allclose(solution.solution_norm[0], np.linalg.norm(L @ (solution.x[:, 0] - prior)))


@pytest.mark.parametrize("rule", ["gcv", "loocv", "lcurve"])
def test_a_classical_rule_finds_the_lam_that_it_does_on_the_svd(rule):
    L = PENALTIES["gradient"]
    ours, theirs = (wp.solve(A, B, L=L, rule=rule, solver=name) for name in ("auto", "svd"))
    assert (ours.solver, theirs.solver) == ("gram", "svd")
    assert ours.lam == pytest.approx(theirs.lam, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_change_nothing(unit):
    L = PENALTIES["sobolev"]
    assert error(wp.solve(unit * A, unit * B, L=L).x, wp.solve(A, B, L=L).x) < 1e-4


def test_a_lam_below_the_rounding_of_the_squares_stays_accurate():
    far = Gravity(RNG.uniform((0, 0, 600), (750, 700, 700), (90, 3)), EDGES).toarray()
    L, b = PENALTIES["sobolev"], far @ X.ravel()
    lam = 1e-9 * np.linalg.norm(far, 2)
    assert (
        error(wp.tikhonov(far, b, lam, L=L).x, wp.tikhonov(far, b, lam, L=L, solver="svd").x) < 1e-6
    )


def test_cosines_take_the_place_of_the_matrices_on_long_even_axes():
    grid, rng = (2, 48, 50), np.random.default_rng(1)
    matrix, L = (
        rng.random((20, 4800)),
        sobolev(grid, [0.2, 1], step=(1, 2, 3), weights=rng.uniform(1, 2, grid)),
    )
    solution = wp.tikhonov(matrix, matrix.sum(axis=1), 5, L=L)
    gradient = matrix.T @ (matrix @ (solution.x - 1)) + 25 * L.rmatvec(L.matvec(solution.x))
    assert solution.solver == "gram"
    assert np.linalg.norm(gradient) < 1e-7 * np.linalg.norm(25 * L.rmatvec(L.matvec(solution.x)))


@pytest.mark.parametrize("name", ["gradient", "uneven"])
def test_bounds_go_by_the_iteration(name):
    L = PENALTIES[name]
    solution = wp.solve(A, B, L=L, bounds=(0, 200), lam=2e-4)
    x = solution.x
    pull = 4e-8 * L.rmatvec(L.matvec(x))
    gradient = A.T @ (A @ x - B) + pull
    unmet = np.where(
        x == 0, np.minimum(gradient, 0), np.where(x == 200, np.maximum(gradient, 0), gradient)
    )
    assert solution.solver == "cgls"
    assert 0.05 < np.mean(x == 0) < 0.95
    assert np.linalg.norm(unmet) < 1e-3 * np.linalg.norm(pull)


@pytest.mark.parametrize("form", ["sobolev", "sparse"])
def test_a_large_mesh_with_bounds_is_solved(form):
    grid, rng = (16, 32, 32), np.random.default_rng(2)
    edges = (np.arange(33) * 50.0, np.arange(33) * 50.0, np.arange(-16, 1) * 50.0)
    matrix = Gravity(rng.uniform((0, 0, 20), (1600, 1600, 60), (200, 3)), edges).toarray()
    truth = np.zeros(grid)
    truth[9:14, 10:20, 12:22] = 300
    L = sobolev(grid, [0.1, 1])
    if form == "sparse":
        line, eye = (
            (lambda n: scipy.sparse.csr_array(np.diff(np.eye(n), axis=0))),
            scipy.sparse.identity,
        )
        kron = scipy.sparse.kron
        L = scipy.sparse.vstack(
            [
                0.1 * eye(16384),
                kron(line(16), eye(1024)),
                kron(eye(16), kron(line(32), eye(32))),
                kron(eye(512), line(32)),
            ]
        )
    exact = matrix @ truth.ravel()
    solution = wp.solve(matrix, wp.problems.add_noise(exact, 0.02, seed=0), L=L, bounds=(0, None))
    assert solution.solver == "cgls"
    assert error(matrix @ solution.x, exact) < 0.02


@pytest.mark.parametrize("field", [None, (5e4, 60, 10), (3e4, 5, 40)])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_grid_of_stations_chooses_and_solves_as_the_gram_matrix_does(field, is_weighted, request):
    edges = (np.arange(31) * 50.0, np.arange(27) * 50.0, [-600, -420, -280, -170, -90, -40, 0])
    east, north = np.meshgrid(edges[0][1:] - 25, edges[1][1:] - 25)
    rng = np.random.default_rng(3)
    stations = rng.permutation(np.c_[east.ravel(), north.ravel(), np.full(east.size, 60.0)])
    model = Gravity(stations, edges) if field is None else Magnetic(stations, edges, field=field)
    truth = np.zeros((6, 26, 30))
    truth[2:5, 8:14, 6:13] = truth[4:, 17:21, 20:25] = 1
    exact = model.matvec(truth.ravel())
    std = 0.01 * abs(exact).max() * (rng.uniform(0.5, 2, 780) if is_weighted else np.ones(780))
    b = exact + std * rng.standard_normal(780)

    ours = wp.solve(model, b, L="auto", weights=1 / std)
    L = model._own_penalty(1 / std)
    theirs = wp.solve(model.toarray(), b, L=L, weights=1 / std)
    assert (ours.solver, theirs.solver) == ("data_grid", "gram")
    assert not ours.history  # that of the hybrid method, had it taken over
    assert ours.noise_std == pytest.approx(1, rel=0.15)
    assert_allclose(ours.residual_norm, np.linalg.norm((model.matvec(ours.x.ravel()) - b) / std))
    assert error(wp.solve(model, b, L="auto", weights=1 / std, lam=theirs.lam).x, theirs.x) < 1e-6
    if field == (3e4, 5, 40) and not is_weighted:
        reason = "cosines cannot tell the two diagonals apart, so λ comes out twice too large"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert error(model.matvec(ours.x.ravel()), exact) < 1.1 * error(model @ theirs.x, exact)


def scattered_survey(seed, stations=500):
    across, rng = np.linspace(-1400, 1400, 29), np.random.default_rng(seed)
    places = np.c_[rng.uniform(-1400, 1400, (stations, 2)), np.full(stations, 60)]
    model = Magnetic(places, (across, across, np.linspace(-600, 0, 7)), field=(5e4, 60, 10))
    truth = np.zeros((6, 28, 28))
    truth[2:5, 12:18, 9:15] = 0.05
    return model, model @ truth, rng


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize(
    ("level", "missing", "agreement"),
    [(0.05, 0, 1e-3), (0.01, 0, 1e-3), (0.01, 30, 1e-3), (1e-3, 0, 1e-9)],
)
def test_single_precision_chooses_for_bounds_only_where_it_can(level, missing, agreement):
    model, exact, _ = scattered_survey(0, 700)
    b = np.ma.array(wp.problems.add_noise(exact, level, seed=0), mask=np.arange(700) < missing)
    free = wp.solve(model, b, L="auto", rule="gcv")
    bounded = wp.solve(model, b, L="auto", rule="gcv", bounds=(0, None))
    assert free.solver == "gram"
    assert bounded.lam == pytest.approx(free.lam, rel=agreement)


def test_an_outlier_is_found_among_stations_in_any_order():
    model, exact, rng = scattered_survey(0)
    b = exact + 0.03 * exact.std() * rng.standard_normal(500)
    b[300] += 2 * exact.std()
    with pytest.warns(wp.RegularizationWarning, match="300"):
        assert wp.solve(model, b, L="auto").doubt == "outlier"


def distant_gravity():
    """From so high up, the singular values fall below rounding error."""
    stations = np.random.default_rng(0).uniform((0, 0, 800), (2000, 2000, 850), (700, 3))
    across = np.linspace(0, 2000, 23)
    model = Gravity(stations, (across, across, np.linspace(-800, 0, 11)))
    truth = np.zeros((10, 22, 22))
    truth[4:8, 8:13, 6:12] = 300
    return model, wp.problems.add_noise(model @ truth, 0.1, seed=0)


def test_bounds_that_are_not_met_leave_the_default_lam():
    model, b = distant_gravity()
    free, bounded = (wp.solve(model, b, L="auto", bounds=each) for each in (None, (-1e9, None)))
    assert bounded.lam == pytest.approx(free.lam, rel=1e-2)


def test_a_column_of_zeros_does_not_change_its_neighbour():
    model, b = distant_gravity()
    alone, beside = (wp.solve(model, data, L="auto") for data in (b, np.outer(b, [1, 0])))
    assert beside.lam[0] == pytest.approx(alone.lam, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("baseline", [None, 0])
def test_an_anomaly_that_its_weights_flatten_is_not_taken_for_coloured_noise(seed, baseline):
    model, exact, rng = scattered_survey(seed)
    std = 1 + 0.05 * abs(exact)
    b = exact + std * rng.standard_normal(500)
    solution = wp.solve(model, b, L="auto", weights=1 / std, baseline=baseline)
    assert solution.noise_std == pytest.approx(1, rel=0.3)
    assert error(model @ solution.x, exact) < 0.25


@pytest.mark.parametrize("side", [24, 28], ids=["gram", "data_grid"])
def test_a_survey_that_is_fitted_to_the_last_datum_is_doubted(side):
    across = 100.0 * np.arange(side + 1)
    east, north = np.meshgrid(across[1:] - 50, across[1:] - 50)
    stations = np.c_[east.ravel(), north.ravel(), np.full(side**2, 60)]
    model = Magnetic(stations, (across, across, np.linspace(-600, 0, 7)), field=(5e4, 60, 10))
    truth = np.zeros((6, side, side))
    truth[2:5, 12:18, 9:15] = 0.05
    b = model @ truth + 100 + np.random.default_rng(0).standard_normal(side**2)
    with pytest.warns(wp.RegularizationWarning, match="noise_std"):
        assert wp.solve(model, b, L="auto").doubt == "hidden_noise"
    assert wp.solve(model, b, L="auto", baseline=0).reliable
