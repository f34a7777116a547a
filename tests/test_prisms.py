"""Gravity and magnetics, against choclo and against values that quadrature confirms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wellposed as wp
from wellposed.operators import Gravity, Magnetic, Mask, check_adjoint

FIELD = (50000, 60, 20)
PRISM = ([-100, 100], [-150, 150], [-300, -50])
KINDS = {"gravity": Gravity, "magnetic": lambda *a, **k: Magnetic(*a, field=FIELD, **k)}
either = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)


def level_grid(east, north, height):
    return np.stack(np.broadcast_arrays(east, np.c_[north], height), axis=-1).reshape(-1, 3) * 1.0


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("origin", [(0, 0, 0), (364_000, 6_008_000, 2000)], ids=["local", "UTM"])
def test_known_values(origin):
    stations = np.add([(20, -30, 10), (3000, 4000, 100), (100, 0, 0)], origin)
    edges = [np.add(axis, shift) for axis, shift in zip(PRISM, origin, strict=True)]
    gravity, anomaly = (
        Gravity(stations, edges) @ [1000],
        Magnetic(stations, edges, field=FIELD) @ [0.05],
    )
    assert_allclose(gravity, [2.43674055801, 2.193023965e-4, 1.92880147294], rtol=1e-9)
    assert_allclose(anomaly, [418.682824409, -0.0105755094251, 96.3329220663], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_random_prisms_against_choclo(seed):
    choclo = pytest.importorskip("choclo")
    rng = np.random.default_rng(seed)
    edges = [np.sort(rng.uniform(-500, 500, 2)) for _ in range(3)]
    # Every way to lie in line with a face, an edge or a corner, and some far places.
    lines = [[low - 70, low, (low + high) / 2, high, high + 30] for low, high in edges]
    near = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)
    stations = np.r_[near, rng.normal(0, 5000, (20, 3))]
    sides = np.ravel(edges)
    expected = [-1e5 * choclo.prism.gravity_u(*station, *sides, 1) for station in stations]
    assert_allclose(Gravity(stations, edges) @ [1], expected, rtol=1e-9, atol=1e-15)

    outside = stations[((stations < sides[::2]) | (stations > sides[1::2])).any(axis=1)]
    down, east = np.radians(angles := rng.uniform(-90, 90, 2))
    direction = np.array([np.cos(down) * np.sin(east), np.cos(down) * np.cos(east), -np.sin(down)])
    moment = 5e4 * 1e-9 * direction / choclo.constants.VACUUM_MAGNETIC_PERMEABILITY
    expected = [1e9 * direction @ choclo.prism.magnetic_field(*s, *sides, *moment) for s in outside]
    assert_allclose(
        Magnetic(outside, edges, field=(5e4, *angles)) @ [1], expected, rtol=1e-9, atol=1e-10
    )


@either
def test_each_cell_is_a_prism_of_its_own(make):
    edges = ([0, 30, 100], [0, 50, 60, 90], [-200, -120, -100, -40, 0])
    stations = [(10, 20, 5), (30, 50, 40), (-300, 70, -110)]
    A = make(stations, edges).toarray().reshape(3, 4, 3, 2)
    for cell in np.ndindex(4, 3, 2):
        own = [axis[at : at + 2] for axis, at in zip(edges, cell[::-1], strict=True)]
        assert_allclose(A[(slice(None), *cell)], make(stations, own) @ [1], rtol=1e-10, atol=1e-13)


@either
@pytest.mark.parametrize("layout", ["full", "shuffled", "gaps", "every other", "above edges"])
def test_stations_on_a_grid_need_no_matrix(make, layout):
    rng = np.random.default_rng(0)
    edges = (5e5 + 40.1 * np.arange(15), 6e6 + 30.3 * np.arange(12), [-300, -170, -80, -30, 0])
    step, shift = 2 if layout == "every other" else 1, 0 if layout == "above edges" else 11
    stations = level_grid(
        5e5 + shift + 40.1 * step * np.arange(-3, 18), 6e6 + 30.3 * np.arange(-2, 16), 25
    )
    if layout in ("shuffled", "gaps"):
        stations = rng.permutation(stations)[: 300 if layout == "gaps" else None]
    active = rng.random((4, 11, 14)) < 0.8
    A = make(stations, edges, active=active)
    dense = np.r_[
        tuple(make(part, edges, active=active).toarray() for part in np.array_split(stations, 2))
    ]
    assert not A._is_stored
    assert_allclose(A.toarray(), dense, atol=1e-9 * abs(dense).max())
    assert not dense[:, ~active.ravel()].any()
    check_adjoint(A)

    weights = rng.uniform(0.5, 2, len(stations))
    one_off = make(np.r_[stations, [[5e5, 6e6, 99]]], edges, active=active)
    x = rng.random(active.size)
    ours, theirs = A._own_penalty(weights), one_off._own_penalty(np.r_[weights, 0])
    assert_allclose(ours @ x, theirs @ x, atol=1e-7)


@either
def test_the_penalty_is_smallness_and_smoothness_of_the_weighted_model(make):
    edges = (np.arange(6) * 50.0, np.arange(5) * 50.0, np.arange(-3, 1) * 50.0)
    rng = np.random.default_rng(1)
    A, weights = make(rng.uniform(10, 200, (9, 3)), edges), rng.uniform(1, 3, 9)
    w = np.linalg.norm(weights[:, None] * A.toarray(), axis=0) ** 0.5
    L = np.r_[np.eye(60), 1.5 * wp.operators.difference((3, 4, 5)).toarray()] * (w / w.max())
    b = rng.random(9)
    solution = wp.solve(A, b, L="auto", weights=weights, lam=0.3)
    assert solution.penalty == "smallness and smoothness"
    assert (
        error(solution.x.ravel(), wp.tikhonov(A.toarray(), b, 0.3, L=L, weights=weights).x) < 1e-8
    )


@pytest.mark.parametrize("n", [16, 32])
@pytest.mark.parametrize("bounds", [None, (0, None)])
def test_the_volcano(n, bounds):
    problem = wp.problems.volcano(n)
    b = wp.problems.add_noise(problem.b, 0.02, seed=0)
    solution = wp.solve(problem.A, b, L="auto", bounds=bounds)
    assert solution.solver == ("cgls" if bounds else "gram" if n == 16 else "data_grid")
    assert solution.noise_std == pytest.approx(np.std(b - problem.b), rel=0.2)
    assert error(problem.A @ solution.x, problem.b) < 0.012
    assert np.corrcoef(solution.x.ravel(), problem.x.ravel())[0, 1] > 0.6
    assert not solution.x.ravel()[problem.A._inactive].any()


def test_air_stays_zero_whatever_the_method():
    problem = wp.problems.volcano(8)
    A, b, is_air = problem.A, problem.b, problem.A._inactive
    for solution in (
        wp.tv(2 * A, b, 1e3, max_iter=50_000),
        wp.solve(wp.factorize(A, "auto"), b, lam=10),
        wp.solve(A, b, L=wp.operators.difference(A._input), lam=10, bounds=(1e-4, 1)),
        wp.solve(Mask(np.arange(64) > 3) @ A, b, L="auto", lam=10),
    ):
        assert solution.x.shape == problem.x.shape
        assert solution.x.any()
        assert not solution.x.ravel()[is_air].any()


def test_other_scalar_types_and_pickles():
    A = wp.problems.volcano(6).A
    x = np.random.default_rng(2).random(A.shape[1])
    assert_allclose(A @ (1j * x), 1j * (A @ x))
    assert_allclose(A @ x.astype(np.float32), A @ x, rtol=1e-4, atol=1e-3)
    assert_array_equal(pickle.loads(pickle.dumps(A)) @ x, A @ x)
    real = wp.solve(A, A @ x, L="auto", lam=1)
    assert_allclose(wp.solve(A, 1j * (A @ x), L="auto", lam=1).x, 1j * real.x, atol=1e-7)
    assert_allclose(
        wp.analysis.resolution(A, pickle.loads(pickle.dumps(real))), wp.analysis.resolution(A, real)
    )


@pytest.mark.parametrize(
    ("stations", "edges", "options", "words"),
    [
        ([(0, 0, -100)], PRISM, {}, "station 0 lies in or on the active cell"),
        ([(0, 0, 9), (100, 150, -50)], PRISM, {}, "station 1 lies in or on"),
        ([(0, 0, 9)], ([1, 0], *PRISM[1:]), {}, "must increase, but edge 1 for east"),
        ([(0, 0, 9)], (*PRISM[:2], [0]), {}, "at least two edges"),
        ([(0, 0, 9)], PRISM[:2], {}, "three vectors"),
        ([(0, 0)], PRISM, {}, r"shape \(m, 3\)"),
        ([(0, 0, np.nan)], PRISM, {}, "finite"),
        ([(0, 0, 1e200)], PRISM, {}, "finite"),
        ([(0, 0, 9)], PRISM, {"active": [[True]]}, "up, north, east"),
        ([(0, 0, 9)], PRISM, {"active": [False]}, "at least one cell"),
        ([(0, 0, 9)], PRISM, {"field": (60, 5e4, 0)}, "inclination"),
        ([(0, 0, 9)], PRISM, {"field": (5e4, 60)}, "declination"),
        (
            np.random.default_rng(0).random((10**5, 3)) + 1,
            [np.arange(-400, 1)] * 3,
            {},
            "the matrix",
        ),
    ],
)
def test_bad_input(stations, edges, options, words):
    with pytest.raises(ValueError, match=words):
        Magnetic(stations, edges, **({"field": FIELD} | options))


def test_a_station_may_lie_in_the_air_of_the_mesh():
    edges = (*PRISM[:2], [-300, -50, 100])
    A = Magnetic([(20, -30, 10), (100, 0, 0)], edges, field=FIELD, active=[True, False])
    assert_allclose(A @ [0.05, 1], [418.682824409, 96.3329220663], rtol=1e-9)


def test_raglan(shared):
    d = np.load(shared / "measured/magnetic_raglan.npz")
    A = Magnetic(d["stations"], (d["east"], d["north"], d["up"]), field=(60000, 83, -32))
    solution = wp.solve(A, d["anomaly"], L="auto", weights=1 / d["std"], bounds=(0, None))
    assert np.corrcoef(solution.x.ravel(), d["ref_model"].ravel())[0, 1] >= 0.8


def test_a_volume_is_drawn_as_three_sections():
    from matplotlib.figure import Figure

    problem = wp.problems.volcano(8)
    solution = wp.solve(problem.A, problem.b, L="auto", lam=10)
    ax = wp.plot.solution(solution, t=problem.t, truth=problem.x, ax=Figure().subplots())
    up, north, east = np.unravel_index(solution.x.argmax(), solution.x.shape)
    sections = (solution.x[up], solution.x[:, north], solution.x[:, :, east])
    for panel, section in zip(ax.child_axes, sections, strict=False):
        assert_array_equal(panel.collections[0].get_array().ravel(), section.ravel())
    assert len(ax.child_axes) == 4  # with the colour bar
