"""The same awkward inputs, for the solvers that need a square or a non-negative A or are not linear
in b, and for `analysis`, `plot` and tomography.
"""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import wellposed as wp
from forms import ARRAYS, MATRICES, SCALES, bad_inputs, mapped, read_only
from helpers import assert_close, noisy, random
from wellposed import analysis, plot

pytestmark = pytest.mark.filterwarnings(
    "ignore:the matrix subclass", "ignore::wellposed.RegularizationWarning"
)

N = 24
A, b = noisy(wp.problems.gravity(N, 3), 0.01)
A, b = np.round(2000 * A), np.round(20000 * b)  # whole numbers, to be exact in every type
TOTAL = 320.0


def drawn(ax):
    """The last curve with more than a few points."""
    curves = [line.get_xydata() for line in ax.lines if len(line.get_xydata()) > 3]
    plt.close("all")
    return curves[-1][:, 1] if curves else np.zeros(0)


#: Each takes A, b and the unit of x, and gives an array in that unit.
SOLVERS = {
    "rrgmres": lambda A, b, unit: wp.rrgmres(A, b, 3).x,
    "stopped rrgmres": lambda A, b, unit: wp.rrgmres(A, b).x,
    "tv": lambda A, b, unit: wp.tv(A, b).x,
    "bounded tv": lambda A, b, unit: wp.tv(A, b, bounds=(0, 18 * unit)).x,
    "l1": lambda A, b, unit: wp.l1(A, b, L=wp.operators.difference(N)).x,
    "huber": lambda A, b, unit: wp.tikhonov(A, b, misfit="huber").x,
    "poisson": lambda A, b, unit: wp.tv(A, b, misfit="poisson", max_iter=20_000).x,
    "richardson_lucy": lambda A, b, unit: wp.richardson_lucy(A, b, 9).x,
    "stopped richardson_lucy": lambda A, b, unit: wp.richardson_lucy(A, b).x,
    "baseline": lambda A, b, unit: wp.solve(A, b, baseline=1).x,
    "real": lambda A, b, unit: wp.solve(A, b, real=True).x,
    "total": lambda A, b, unit: wp.tikhonov(A, b, total=TOTAL * unit, bounds=(0, None)).x,
    "lsqi": lambda A, b, unit: wp.lsqi(A, b, 60 * unit).x,
}
#: With the powers of the scales of A and of b that its result has.
STUDIES = {
    "interval": (lambda A, b, unit: analysis.interval(A, b, wp.solve(A, b))[1], -1, 1),
    "picard": (lambda A, b, unit: analysis.picard(A, b).s, 1, 0),
    "lcurve": (lambda A, b, unit: analysis.lcurve(A, b).residual_norm, 0, 1),
    "criterion": (lambda A, b, unit: analysis.criterion(A, b, "gcv")[1], 0, 0),
    "estimate_noise": (lambda A, b, unit: np.ravel(analysis.estimate_noise(A, b)), 0, 1),
    "filter_factors": (lambda A, b, unit: analysis.filter_factors(A, wp.solve(A, b)), 0, 0),
    "resolution": (lambda A, b, unit: analysis.resolution(A, wp.solve(A, b)), 0, 0),
    "error_split": (
        lambda A, b, unit: (
            analysis.error_split(A, b, np.full(N, unit), k=3, method="tsvd").perturbation
        ),
        -1,
        1,
    ),
    "plot.picard": (lambda A, b, unit: np.ravel(len(drawn(plot.picard(A, b)))), 0, 0),
    "plot.lcurve": (lambda A, b, unit: drawn(plot.lcurve(A, b)), -1, 1),
    "plot.criterion": (lambda A, b, unit: drawn(plot.criterion(A, b, "gcv")), 0, 0),
}
CALLS = {name: (call, -1, 1) for name, call in SOLVERS.items()} | STUDIES

every_call = pytest.mark.parametrize("name", CALLS)
every_solver = pytest.mark.parametrize("name", SOLVERS)


@pytest.fixture(autouse=True)
def without_a_screen():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@every_call
def test_forms_of_input(name, tmp_path):
    call = CALLS[name][0]
    expected = call(read_only(A), read_only(b), 1)
    pairs = [(form(A), form(b)) for form in ARRAYS] + [(form(A), b) for form in MATRICES]
    for matrix, data in [*pairs, (mapped(A, tmp_path / "A.npy"), mapped(b, tmp_path / "b.npy"))]:
        assert_close(call(matrix, data, 1), expected, 1e-4)


@every_call
@pytest.mark.parametrize(("of_A", "of_b"), SCALES)
def test_scale(name, of_A, of_b):
    call, power_of_A, power_of_b = CALLS[name]
    scaled = call(of_A * A, of_b * b, of_b / of_A)
    assert_close(scaled / of_A**power_of_A / of_b**power_of_b, call(A, b, 1), 1e-3)


@every_call
@pytest.mark.parametrize(("matrix", "data", "message"), bad_inputs(A, b))
def test_bad_input(name, matrix, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CALLS[name][0](matrix, data, 1)


@every_call
def test_an_operators_exception_reaches_the_caller(name):
    def fail(x):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        CALLS[name][0](LinearOperator((N, N), fail, fail, dtype=float), b, 1)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "total"])
def test_zeros(name):
    batch = SOLVERS[name](A, np.c_[b, 0 * b, b], 1)
    assert not batch[:, 1].any()
    assert_close(batch[:, 2], SOLVERS[name](A, b, 1), 1e-4)
    assert not SOLVERS[name](0 * A, b, 1).any()


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(("of_A", "of_b"), [(0, 1), (1, 0)])
def test_a_study_of_zeros_has_no_nan_or_says_why(name, of_A, of_b):
    try:
        outcome = not np.isnan(STUDIES[name][0](of_A * A, of_b * b, 1)).any()
    except ValueError as error:
        outcome = "zero" in str(error)
    assert outcome


@pytest.mark.parametrize("name", [name for name in CALLS if "rrgmres" not in name])
def test_missing_data_count_for_nothing(name):
    gaps = np.arange(N) % 9 == 1
    first, second = (
        CALLS[name][0](A, np.ma.array(np.where(gaps, junk, b), mask=gaps), 1)
        for junk in (np.nan, -1e30)
    )
    assert np.array_equal(first, second)


#: These choose λ with a random probe, which does not turn with the data. With bounds the data are
#: split into their parts, and each part then meets other entries of the probe.
BY_A_PROBE = {"tv": 1e-3, "l1": 1e-3, "bounded tv": 0.06}


@every_solver
def test_the_imaginary_part_is_never_dropped(name):
    """Both sides are complex, since the rules give a complex datum two degrees of freedom."""
    tolerance = BY_A_PROBE.get(name, 1e-10)
    if "poisson" in name or "lucy" in name:
        with pytest.raises((TypeError, ValueError), match="real"):
            SOLVERS[name](A, 1j * b, 1)
    elif name in ("bounded tv", "real", "total"):
        assert_close(SOLVERS[name](1j * A, 1j * b, 1), SOLVERS[name](A, b + 0j, 1), tolerance)
    else:
        assert_close(SOLVERS[name](A, 1j * b, 1), 1j * SOLVERS[name](A, b + 0j, 1), tolerance)


@pytest.mark.parametrize("turn", [1 + 0j, 1j, np.exp(0.7j)])
def test_data_with_one_part_have_all_their_noise_there(turn):
    solution, expected = wp.solve(turn * A, turn * b, real=True), wp.solve(A, b)
    assert_close(solution.x, expected.x, 1e-3)
    assert solution.noise_std == pytest.approx(expected.noise_std, rel=1e-3)


def test_a_real_x_can_have_twice_as_many_terms_as_there_are_data(rng):
    M, x = random(rng, (4, 8), complex), random(rng, 8)
    assert_close(wp.solve(M, M @ x, method="lstsq", real=True).x, x)
    assert_close(wp.solve(M, M @ x, method="tsvd", k=8, real=True).x, x)


@pytest.mark.parametrize(("of_A", "of_b"), [(1, 1), (0, 1), (1, 0), *SCALES])
@pytest.mark.slow
def test_the_report_can_be_drawn(of_A, of_b, tmp_path):
    plot.report(of_A * A, of_b * b).savefig(tmp_path / "report.png", dpi=20)
    assert (tmp_path / "report.png").stat().st_size > 0


SCAN = wp.problems.tomography(16, 20)
SINOGRAM = np.round(1000 * SCAN.b)
ON_SINOGRAMS = [lambda b: wp.fbp(SCAN.A, b).x, lambda b: np.ravel(analysis.find_center(b, 20))]


@pytest.mark.parametrize("call", ON_SINOGRAMS, ids=["fbp", "find_center"])
def test_sinograms(call):
    for form in ARRAYS:
        assert_close(call(form(SINOGRAM)), call(SINOGRAM))
    for spoilt, message in [
        (np.where(np.eye(20, 23), np.nan, 1), r"b\[0, 0\] is nan"),
        (SINOGRAM[1:], "shape"),
        (SINOGRAM[:0], "empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(spoilt)
