import numpy as np
import pytest

import wellposed as wp
from scans import beam, disc_sinogram
from wellposed.analysis import find_center

FAN = {"source": 200, "detector": 100, "spacing": 1.5}
SCANS = {
    "half a turn": (np.arange(180), 200, 91.3, {}),
    "few views": (np.arange(0, 180, 6), 200, 108.6, {}),
    "a third of a turn": (np.arange(120), 200, 91.3, {}),
    "random views": (np.random.default_rng(1).uniform(0, 180, 60), 200, 91.3, {}),
    "too narrow a detector": (np.arange(180), 70, 30.2, {}),
    "offset detector": (np.arange(360), 100, 20.3, {}),
    "fan": (np.arange(0, 360, 2), 200, 91.3, FAN),
    "short fan": (np.arange(235), 200, 106.8, FAN),
    "narrow fan": (np.arange(0, 360, 2), 70, 30.3, FAN),
}


def scan(name):
    angles, rays, center, fan = SCANS[name]
    b = wp.problems.add_noise(disc_sinogram(128, angles, rays, center, **fan), 0.02, seed=1)
    return b, center, lambda center: beam(128, angles, rays, center=center, **fan)


@pytest.mark.parametrize("name", SCANS)
def test_find_center(name):
    b, center, make = scan(name)
    angles = make(None) if SCANS[name][3] else SCANS[name][0]
    assert find_center(b, angles) == pytest.approx(center, abs=0.2)
    assert find_center(1e-200 * np.dstack([0 * b, b]), angles) == pytest.approx(center, abs=0.2)


@pytest.mark.parametrize("name", SCANS)
def test_a_misplaced_axis_is_doubted(name):
    b, center, make = scan(name)
    assert wp.cgls(make(center), b, 2).reliable
    with pytest.warns(wp.RegularizationWarning, match="find_center"):
        assert wp.cgls(make(center + 3), b, 2).doubt == "axis"


@pytest.mark.parametrize(
    "options",
    [
        *({"method": name} for name in ("auto", "fbp", "sirt", "hybrid", "tv")),
        {"lam": 1, "bounds": (0, None)},
        {"method": "cgls", "k": 3, "weights": np.linspace(1, 2, 30 * 40)},
        {"method": "cgls", "k": 3, "noise_std": np.ones((30, 40, 2))},
    ],
)
def test_every_kind_of_solver_doubts_it_slice_by_slice(options):
    angles = np.arange(0, 180, 6)
    b = np.dstack([disc_sinogram(24, angles, 40, center) for center in (19.5, 22)])
    with pytest.warns(wp.RegularizationWarning, match="column 1, the axis"):
        solution = wp.solve(beam(24, angles, 40), wp.problems.add_noise(b, 0.05, seed=0), **options)
    assert list(solution.doubt) == [None, "axis"]


@pytest.mark.parametrize(
    "b",
    [
        np.zeros((90, 50)),
        np.ones((90, 50)),
        np.random.default_rng(0).normal(size=(90, 50)),
        np.eye(90, 3),
    ],
)
def test_data_that_show_no_axis(b):
    with pytest.raises(ValueError, match="does not show its axis"):
        find_center(b, 90)


def test_angles_in_radians():
    with pytest.warns(wp.RegularizationWarning, match="radians"):
        wp.operators.ParallelBeam(8, np.linspace(0, np.pi, 60))
    with pytest.warns(wp.RegularizationWarning, match="radians"):
        wp.operators.FanBeam(8, np.linspace(0, 2 * np.pi, 60), 12, source=20, detector=0)
