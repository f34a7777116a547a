import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close, random
from wellposed.operators import ParallelBeam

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
