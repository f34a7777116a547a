"""The time to the answer, from nothing, and beside other programs."""

import numpy as np
import pytest

import jobs
import peers
import wellposed as wp
from machine import best_time
from report import TABLES, OnOneThread, duration

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def test_scan_steps(race, size, precision):
    n = size(512, 34)  # no ray then runs along an edge, where ASTRA has another convention
    steps = 4  # after more, rounding errors set the iterates in single precision apart
    A, b = wp.operators.ParallelBeam(n, 180), jobs.sinogram(n)[1].astype(precision.dtype)
    race(
        f"CGLS step, `ParallelBeam`, {n}², 180 angles{precision.label}",
        lambda: wp.cgls(A, b, steps).x,
        {
            "ASTRA": (
                peers.astra_solver("CGLS", n, np.arange(180), b, steps),
                precision.target(OnOneThread(12)),
            )
        },
        steps=steps,
        tolerance=3e-2,
    )


def test_other_programs_on_the_scan(size, tmp_path):
    """They regularize in other ways, so their errors stand beside their times."""
    n, angles, svmbir = size(512, 48), np.arange(180), peers.optional("svmbir")
    truth, b = jobs.sinogram(n)
    steps = wp.cgls(wp.operators.ParallelBeam(n, 180), b).k

    def by_svmbir():
        grid = {"num_rows": n, "num_cols": n, "roi_radius": n, "svmbir_lib_path": str(tmp_path)}
        return svmbir.recon(b[:, None], -np.radians(angles + 90), num_threads=2, verbose=0, **grid)[
            0
        ]

    programs = {
        "`solve`": jobs.scan(n)[1],
        "`fbp`": lambda: wp.fbp(wp.operators.ParallelBeam(n, 180), b).x,
        "`tv` with x ≥ 0": lambda: wp.tv(wp.operators.ParallelBeam(n, 180), b, bounds=(0, None)).x,
        f"ASTRA's CGLS, told our {steps} steps": peers.astra_solver("CGLS", n, angles, b, steps),
        "ASTRA's FBP": peers.astra_solver("FBP", n, angles, b, 1),
        "svmbir, with its edge-preserving prior and x ≥ 0": svmbir and by_svmbir,
    }
    for name, run in programs.items():
        if run:
            results = []
            seconds = best_time(lambda run=run, results=results: results.append(run()), 1)
            assert error(results[0], truth) < 0.5
            TABLES[f"{n}² CT from nothing", "time", "error"].append(
                (name, duration(seconds), f"{error(results[0], truth):.3f}")
            )


#: For each job, its usual and its tiny size, each with the error that it has there.
ANSWERS = {
    "dense, gravity, n = {}": (jobs.dense, (2000, 0.011), (200, 0.019)),
    "Toeplitz, n = {:,}": (jobs.toeplitz, (65536, 0.013), (2048, 0.014)),
    "wide blur, n = {:,}, second differences": (jobs.wide_blur, (20000, 0.071), (4000, 0.075)),
    "narrow blur, n = {:,}, second differences": (jobs.narrow_blur, (20000, 0.0081), (4000, 0.017)),
    "image, {}², motion blur, gradient penalty": (jobs.image, (512, 0.061), (64, 0.114)),
    "volume, {}³": (jobs.volume, (64, 0.207), (16, 0.382)),
    "volume, {}³, x ≥ 0": (jobs.bounded_volume, (64, 0.148), (16, 0.231)),
    "CT, {}², 180 angles": (jobs.scan, (512, 0.171), (48, 0.044)),
    "{:,} non-negative fits": (jobs.non_negative_batch, (10_000, 0.196), (50, 0.2)),
    "total variation, {}², Gaussian blur": (jobs.total_variation, (512, 0.06), (64, 0.142)),
}
#: Those errors have two or three digits, and the processor's rounding moves them by less than this.
ERROR_SLACK = 1.1


@pytest.mark.parametrize("work", ANSWERS, ids=[job.__name__ for job, *_ in ANSWERS.values()])
def test_time_to_the_answer(size, work):
    job, *cases = ANSWERS[work]
    n, expected = size(*cases)
    truth, run = job(n)
    relative = error(run(), truth)
    assert relative <= ERROR_SLACK * expected
    TABLES["the default, from nothing", "time", "error"].append(
        (work.format(n), duration(best_time(run, size(2, 1))), f"{relative:.3f}")
    )
