"""A model that cannot have made the data is doubted, and the warning names one that can."""

import numpy as np
import pytest
from scipy import ndimage

import wellposed as wp
from helpers import error
from wellposed.operators import Convolution, FanBeam, ParallelBeam, difference

N = 64
PHANTOM = wp.problems.tomography(N, 2).x.reshape(N, N)
HALF_TURN = np.arange(90) * 2.0

SCAN_SOLVERS = {
    "solve": wp.solve,
    "fbp": wp.fbp,
    "cgls": wp.cgls,
    "sirt": wp.sirt,
    "tv": wp.tv,
    "bounds": lambda A, b: wp.solve(A, b, bounds=(0, None)),
    "weights": lambda A, b: wp.solve(A, b, weights=np.full(b.shape, 3.0)),
    "imaginary": lambda A, b: wp.cgls(A, 1j * b, weights=np.full(b.shape, 3.0)),
    "float32": lambda A, b: wp.cgls(A, b.astype(np.float32)),
}
BLUR_SOLVERS = {
    "solve": wp.solve,
    "gradient": lambda A, b: wp.solve(A, b, L=difference(b.shape)),
    "cgls": wp.cgls,
    "tv": wp.tv,
    "richardson_lucy": lambda A, b: wp.richardson_lucy(A, abs(b)),
    "bounds": lambda A, b: wp.solve(A, b, bounds=(0, None)),
    "weights": lambda A, b: wp.solve(A, b, weights=np.full(b.shape, 3.0)),
    "complex": lambda A, b: wp.solve(A, (0.1 + 1j) * b),
    "tiny": lambda A, b: wp.solve(A, 1e-150 * b),
}


def fan(angles):
    return FanBeam(N, angles, 96, source=150, detector=75, spacing=1.5)


def scan(A, level=0.02):
    return wp.problems.add_noise(A @ PHANTOM, level, seed=0)


def blurred(rng, boundary, shape=(60, 72)):
    """The PSF and the data, of a bright scene with a slope."""
    scene = ndimage.gaussian_filter(rng.standard_normal(shape), 3)
    scene = 1 + 0.15 * scene / scene.std() + np.linspace(0, 1, shape[-1])
    psf = np.ones((5,) * len(shape)) / 5 ** len(shape)
    b = Convolution(psf, shape, boundary=boundary) @ scene
    return psf, b + 0.005 * rng.standard_normal(shape)


@pytest.mark.parametrize("solver", SCAN_SOLVERS)
@pytest.mark.parametrize(
    ("true", "used", "doubt", "remedy"),
    [
        (ParallelBeam(N, 2 * HALF_TURN), ParallelBeam(N, HALF_TURN), "angles", "double the angles"),
        (ParallelBeam(N, HALF_TURN), ParallelBeam(N, 2 * HALF_TURN), "angles", "halve the angles"),
        (fan(2 * HALF_TURN), fan(-2 * HALF_TURN), "direction", "negate the angles"),
    ],
    ids=["360 as 180", "180 as 360", "reversed"],
)
def test_wrong_angles_are_named(solver, true, used, doubt, remedy):
    b = scan(true)
    with pytest.warns(wp.RegularizationWarning, match=remedy):
        assert SCAN_SOLVERS[solver](used, b).doubt == doubt
    assert SCAN_SOLVERS[solver](true, b).reliable


@pytest.mark.parametrize("solver", SCAN_SOLVERS)
def test_an_object_wider_than_the_image(solver):
    b = scan(ParallelBeam(N, HALF_TURN, 40), 0.005)
    with pytest.warns(wp.RegularizationWarning, match="wider than the detector"):
        assert SCAN_SOLVERS[solver](ParallelBeam(40, HALF_TURN, 40), b).doubt == "truncated"


def test_an_object_that_fills_the_image_is_no_mistake(rng):
    A = ParallelBeam(N, HALF_TURN, N)
    assert wp.solve(A, wp.problems.add_noise(A @ (1 + PHANTOM), 0.005, seed=rng)).reliable


def test_a_mistake_that_is_on_no_list(rng):
    b = scan(ParallelBeam(N, HALF_TURN))
    with pytest.warns(wp.RegularizationWarning):
        assert wp.solve(ParallelBeam(N, HALF_TURN), rng.permutation(b)).doubt in ("misfit", "axis")


def test_each_slice_has_its_own_doubt():
    A = ParallelBeam(N, HALF_TURN)
    b = np.stack([scan(A), scan(ParallelBeam(N, 2 * HALF_TURN))], axis=-1)
    with pytest.warns(wp.RegularizationWarning, match="In column 1"):
        assert wp.cgls(A, b).doubt.tolist() == [None, "angles"]


@pytest.mark.parametrize("solver", [wp.tv, wp.solve])
def test_many_outlying_rays(rng, solver):
    A = ParallelBeam(N, HALF_TURN)
    b = scan(A, 0.01)
    b.flat[rng.choice(b.size, 40, replace=False)] += b.max()
    with pytest.warns(wp.RegularizationWarning, match="outlier"):
        assert solver(A, b).doubt == "outlier"
    robust = wp.tv(A, b, misfit="huber")
    assert robust.reliable
    assert error(robust.x, PHANTOM) < 0.1


@pytest.mark.parametrize("solver", BLUR_SOLVERS)
@pytest.mark.parametrize(
    ("true", "used"), [("zero", "reflect"), ("reflect", "zero"), ("reflect", "periodic")]
)
def test_a_wrong_boundary_is_named(rng, solver, true, used):
    psf, b = blurred(rng, true)
    with pytest.warns(wp.RegularizationWarning, match=f"boundary='{true}'"):
        wrong = BLUR_SOLVERS[solver](Convolution(psf, b.shape, boundary=used), b)
    assert wrong.doubt == "boundary"
    assert BLUR_SOLVERS[solver](Convolution(psf, b.shape, boundary=true), b).reliable


def test_the_boundary_of_a_volume(rng):
    psf, b = blurred(rng, "periodic", (20, 24, 28))
    with pytest.warns(wp.RegularizationWarning, match="boundary='periodic'"):
        assert wp.solve(Convolution(psf, b.shape), b).doubt == "boundary"


def test_a_background_is_no_wrong_boundary(rng):
    psf, b = blurred(rng, "zero")
    A, counts = Convolution(psf, b.shape, boundary="zero"), rng.poisson(20 * b + 500)
    assert wp.richardson_lucy(A, counts, background=500).doubt != "boundary"


@pytest.mark.parametrize("solver", [wp.fbp, wp.solve])
@pytest.mark.parametrize("n", [40, 48])
def test_a_small_scan_is_not_excused_by_its_roughness(solver, n):
    true = ParallelBeam(n, np.arange(60) * 6.0)
    b = wp.problems.add_noise(true @ wp.problems.tomography(n, 2).x.reshape(n, n), 0.02, seed=0)
    with pytest.warns(wp.RegularizationWarning, match="double the angles"):
        assert solver(ParallelBeam(n, 60), b).doubt == "angles"


@pytest.mark.parametrize("level", [0.1, 0.3, 1])
@pytest.mark.parametrize("A", [ParallelBeam(N, 90), ParallelBeam(N, 15.0 * np.arange(24)), fan(30)])
def test_much_noise_is_no_wrong_model(A, level):
    assert wp.fbp(A, scan(A, level)).reliable


@pytest.mark.parametrize("solver", [wp.solve, wp.cgls, wp.tv])
@pytest.mark.parametrize("has_gap", [False, True])
def test_a_plain_matrix_that_leaves_far_more_than_the_noise(solver, has_gap):
    true, used = ParallelBeam(N, 2 * HALF_TURN), ParallelBeam(N, HALF_TURN)
    b = np.ma.array(scan(true).ravel())
    b[500 : 500 + has_gap] = np.ma.masked
    with pytest.warns(wp.RegularizationWarning, match="cannot fit"):
        assert solver(used.tocsr(), b).doubt == "misfit"
    assert solver(true.tocsr(), b).reliable


def test_much_white_noise_is_no_misfit():
    problem = wp.problems.gravity(64)
    B = wp.problems.add_noise(np.tile(problem.b, (2000, 1)).T, 0.3, seed=0)
    assert wp.solve(problem.A, B).reliable.all()
