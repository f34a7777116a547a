import numpy as np
import pytest
from skimage.transform import iradon

import wellposed as wp
from helpers import assert_close, error
from scans import beam, disc_image, disc_sinogram

N = 128
FAN = {"source": 200, "detector": 100, "spacing": 1.5}
X = disc_image(N)


def reconstruct(angles, rays=200, **geometry):
    return wp.fbp(beam(N, angles, rays, **geometry), disc_sinogram(N, angles, rays, **geometry))


@pytest.mark.parametrize(
    ("angles", "geometry"),
    [
        (np.arange(180), {}),
        (np.arange(181), {"center": 91.3}),
        (np.arange(-90, 270, 1.5), {"center": 108}),
        (np.arange(360), {"rays": 100, "center": 20.3}),
        (np.r_[0:90, 270:360], {}),
        (np.r_[0:60:0.25, 60:180:1.5][::-1], {}),
        (np.arange(180), {"rays": 500, "spacing": 0.4}),
        (np.arange(360), FAN),
        (np.arange(100, 335), FAN | {"center": 91.3}),
        (np.arange(360), FAN | {"rays": 100, "center": 79}),
    ],
)
def test_discs_from_their_exact_projections(angles, geometry):
    solution = reconstruct(angles, **geometry)
    assert error(solution.x, X) < 0.05
    assert solution.x[68:84, 64:80].mean() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("window", ["ramp", "shepp-logan", "cosine", "hamming", "hann"])
def test_each_window_against_scikit_image(window):
    angles = np.arange(0, 180, 2.0)
    b = wp.problems.add_noise(disc_sinogram(127, angles, 191), 0.02, seed=0)
    theirs = iradon(b.T, angles, 127, filter_name=window, circle=False)
    # It samples the windows on a grid that is half a step off.
    tolerance = 1e-10 if window == "ramp" else 0.01
    assert_close(wp.fbp(beam(127, angles, 191), b, window=window).x, theirs, tolerance)


def test_stacks_types_and_reports():
    A, b = beam(N, 90, 200), disc_sinogram(N, np.arange(0, 180, 2), 200)
    one = wp.solve(A, b, method="fbp")
    assert (one.method, one.lam, one.k, one.rule, one.stop_reason) == ("fbp", *[None] * 3, "direct")
    assert one.residual_norm == pytest.approx(np.linalg.norm(A @ one.x - b))
    factors = np.r_[0, 1e-150, 1e150, 1:9]
    stack = wp.fbp(A, b[..., None] * factors)
    assert not stack.x[..., 0].any()
    assert_close(stack.x[..., 1:] / factors[1:], np.dstack([one.x] * 10))
    assert_close(wp.fbp(A, (1 + 2j) * b).x, (1 + 2j) * one.x)
    single = wp.fbp(A, b.astype(np.float32)).x
    assert single.dtype == np.float32
    assert_close(single, one.x, 1e-4)


def test_a_lazy_stack():
    da = pytest.importorskip("dask.array")
    problem = wp.problems.tomography(24, 30)
    stack = (problem.b[..., None] * np.arange(1, 6)).astype(np.float32)
    lazy = wp.solve(problem.A, da.from_array(stack, (30, 34, 2)), method="fbp").x
    assert lazy.dtype == np.float32
    assert_close(lazy.compute(), wp.fbp(problem.A, stack).x, 1e-6)


@pytest.mark.parametrize(
    ("angles", "geometry", "doubt"),
    [
        (np.arange(120), {}, "limited_angle"),
        (np.arange(170), FAN, "limited_angle"),
        (np.arange(180), {"rays": 70}, "truncated"),
    ],
)
def test_missing_lines_are_doubted(angles, geometry, doubt):
    with pytest.warns(wp.RegularizationWarning):
        assert reconstruct(angles, **geometry).doubt == doubt


def test_what_it_refuses():
    A, b = beam(8, 6, 12), np.ones((6, 12))
    with pytest.raises(TypeError, match="ParallelBeam"):
        wp.fbp(A.tocsr(), b.ravel())
    with pytest.raises(ValueError, match="masked"):
        wp.fbp(A, np.ma.array(b, mask=np.eye(6, 12)))
    with pytest.raises(ValueError, match="'hann'"):
        wp.fbp(A, b, window="hanning")
