import numpy as np
import pytest

import wellposed as wp
from helpers import SCALARS, assert_close, random
from scans import beam, disc_image, disc_sinogram
from wellposed.operators import FanBeam, ParallelBeam

COLUMN_MAJOR = np.arange(256).reshape(16, 16).T.ravel()


def test_reference(reference):
    case = reference("tomography")
    A, b = ParallelBeam(16, case["angles"], 22), case["b"].ravel()
    assert_close(A.toarray()[:, COLUMN_MAJOR], case["A"], 1e-12)
    assert_close(wp.problems.tomography(16).x.ravel()[COLUMN_MAJOR], case["x"].ravel())
    results = {"art": wp.art(A, b, 3), "art_box": wp.art(A, b, 3, bounds=(0, 1))}
    for variant in ("sart", "cimmino", "cav", "drop"):
        results[variant] = wp.sirt(A, b, 10, variant=variant, relax=1)
    for name, solution in results.items():
        assert_close(solution.x[COLUMN_MAJOR], case[name].ravel(), 1e-8)


@pytest.mark.parametrize("angle", [1e-7, 17, 45, 60, 89.9, 135, 200, -100, 700])
def test_lengths_by_clipping_each_ray_to_each_pixel(angle):
    n, rays = 7, 12
    c, s, offsets = np.cos(np.radians(angle)), np.sin(np.radians(angle)), np.arange(rays) - 5.5
    row, column = np.divmod(np.arange(n * n), n)
    edges = np.array([0, 1])[:, None, None]
    along_x = np.sort((offsets[:, None] * c - (column - n / 2 + edges)) / s, axis=0)
    along_y = np.sort((n / 2 - row - edges - offsets[:, None] * s) / c, axis=0)
    lengths = np.maximum(np.minimum(along_x[1], along_y[1]) - np.maximum(along_x[0], along_y[0]), 0)
    assert_close(
        ParallelBeam(n, [angle], rays).toarray(), lengths, 1e-6 if angle == 1e-7 else 1e-11
    )


def test_rays_along_edges_count_each_pixel_once(rng):
    x = random(rng, (4, 4))
    sinogram = ParallelBeam(4, [0, 90], 5) @ x
    assert_close(sinogram, np.array([[*x.sum(axis=0), 0], [*x.sum(axis=1)[::-1], 0]]))


def test_stored_traced_and_sparse_agree(rng):
    stored, traced = (ParallelBeam(64, 40, stored=stored) for stored in (True, False))
    x = random(rng, (64, 64), np.float32)
    assert (traced @ x).dtype == np.float32
    assert_close(traced @ x, stored @ x, 1e-6)
    b = stored.tocsr() @ x.ravel()
    assert_close(wp.cgls(traced, b, 5).x, wp.cgls(stored.tocsr(), b, 5).x)


def test_a_matrix_that_would_not_fit_is_not_stored():
    with pytest.raises(MemoryError, match="traced"):
        ParallelBeam(4096, 10**5, stored=True) @ np.zeros((4096, 4096), np.float32)


GEOMETRIES = [
    {"rays": 200},
    {"rays": 230, "center": 101.3, "spacing": 0.8},
    {"rays": 90, "center": 50, "spacing": 1.9},
    {"rays": 220, "source": 300, "detector": 150, "spacing": 1.2},
    {"rays": 400, "source": 110, "detector": 0, "spacing": 0.55, "center": 187.4},
]


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_projections_of_discs(geometry):
    angles = np.arange(0, 360, 7.5)
    exact = disc_sinogram(128, angles, **geometry)
    assert_close(beam(128, angles, **geometry) @ disc_image(128), exact, 0.01)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_astras_line_projectors(geometry, rng):
    astra = pytest.importorskip("astra")
    angles, rays, spacing = rng.uniform(0, 360, 30), geometry["rays"], geometry.get("spacing", 1.0)
    common = (spacing, rays, np.radians(angles))
    if is_fan := "source" in geometry:
        theirs = astra.create_proj_geom(
            "fanflat", *common, geometry["source"], geometry["detector"]
        )
    else:
        theirs = astra.create_proj_geom("parallel", *common)
    middle = (rays - 1) / 2
    theirs = astra.geom_postalignment(theirs, middle - geometry.get("center", middle))
    kind = "line_fanflat" if is_fan else "line"
    projector = astra.create_projector(kind, theirs, astra.create_vol_geom(128, 128))
    x = rng.random((128, 128))
    # ASTRA adds up its positions in single precision.
    assert_close(beam(128, angles, **geometry) @ x, astra.create_sino(x, projector)[1], 1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_products_match_the_rows(seed):
    """Over sizes, spacings and angles that reach every kernel, and stacks that share them."""
    rng = np.random.default_rng(seed)
    n, dtype = rng.choice([1, 2, 7, 16, 33, 70, 150]), SCALARS[seed % 3]
    near_axes = 90 * rng.integers(-4, 5, 6) + [0, 0, 1e-13, -1e-5, 0.5, 0.6]
    angles = np.r_[rng.uniform(-400, 400, 12), near_axes, 45, 225]
    assert_products_match_the_rows(rng, n, angles, dtype, is_fan=seed % 2)


@pytest.mark.parametrize("is_fan", [False, True])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "angles",
    [
        np.arange(0, 180, 7.5),
        np.linspace(-90, 90, 14, endpoint=False),
        np.linspace(360, 0, 29),
        np.r_[0.3, 90.3, 180.3, 270.3, 50, 40, 130, 140, 50, 40, 130, 140, 410, 230, 320, 77],
        np.arange(0, 360, 30) + 1e-6 * np.arange(12),
    ],
    ids=["half turn", "about zero", "backwards", "repeated", "nearly even"],
)
def test_views_that_share_their_weights(angles, seed, is_fan):
    rng = np.random.default_rng(seed)
    n = [1, 2, 9, 40, 71, 150][seed]
    assert_products_match_the_rows(rng, n, angles, SCALARS[(seed + is_fan) % 3], is_fan)


def assert_products_match_the_rows(rng, n, angles, dtype, is_fan):
    spacing = rng.choice([0.13, 0.5, 0.75, 1, 1, 1.4, 2, 5.5])
    rays = int(rng.uniform(0.3, 2) * n / spacing) + 1
    geometry = {"spacing": spacing, "center": rng.choice([rays // 2, rng.uniform(0, rays - 1)])}
    if is_fan:
        geometry |= {"source": n * rng.choice([0.71, 1, 30]), "detector": n * rng.choice([0, 2])}
    A = beam(n, angles, rays, **geometry)
    matrix, tolerance = A.tocsr(), 3e-6 if dtype == np.float32 else 1e-11
    x, y = (random(rng, (side, rng.choice([1, 4, 6])), dtype) for side in A.shape[::-1])
    assert_close(A @ x, matrix @ x, tolerance)
    assert_close(A.T @ y, matrix.T @ y, tolerance)
    assert (A @ x).dtype == dtype


@pytest.mark.parametrize("center", [-1e11, -500, 1e4])
def test_a_detector_that_misses_the_image(center):
    A = ParallelBeam(20, 12, 30, center=center)
    assert not (A @ np.ones((20, 20))).any()
    assert not (A.T @ np.ones((12, 30))).any()


@pytest.mark.parametrize("method", [wp.art, wp.sirt, wp.cgls])
@pytest.mark.parametrize("stored", [False, True])
def test_a_fan_has_rows(method, stored, rng):
    A = FanBeam(20, 30, 40, source=50, detector=30, spacing=1.3, stored=stored)
    b = A @ rng.random(400)
    assert_close(method(A, b, 3).x, method(A.tocsr(), b, 3).x, 1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": 14}, "outside the image"),
        ({"detector": -1}, "detector must"),
        ({"spacing": 0}, "spacing must"),
        ({"center": np.nan}, "center must"),
    ],
)
def test_impossible_geometries(change, message):
    with pytest.raises(ValueError, match=message):
        FanBeam(20, 30, 40, **{"source": 50, "detector": 30} | change)
